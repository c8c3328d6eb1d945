import type { UpdateRef } from "../bot/update-ref.js";
import type { Next, UpdateScope } from "../bot/update-scope.js";
import { keepValue, sealing, unseal } from "../events/keep-value.js";
import { namedAsItRuns } from "./code-site.js";
import { noNext, runStep } from "./step.js";
import type { UpdateState } from "./update-state.js";

/** An update as a user of `createPublisher` holds it. */
export class PublicScope implements UpdateScope {
  readonly #update: UpdateState;

  constructor(update: UpdateState) {
    this.#update = update;
  }

  get ref(): UpdateRef {
    return this.#update.ref;
  }

  handler<T>(name: string, work: () => T): T {
    const step = namedAsItRuns("handler", name, work);
    return keepValue(work, (sealed) => runStep(this.#update, step, noNext, () => sealed()));
  }

  middleware<T, N extends Next>(name: string, next: N, work: (next: N) => T): T {
    const step = namedAsItRuns("middleware", name, work);
    return keepValue(work, (sealed) => {
      if (typeof next !== "function") return runStep(this.#update, step, next, () => sealed(next));
      return runStep(this.#update, step, sealing(next), (own) =>
        sealed(((...args) => unseal(own(...args))) as N),
      );
    });
  }

  passedThrough(): void {
    this.#update.passedThrough();
  }

  fail(error: unknown, outcome?: "error" | "timeout"): void {
    this.#update.fail(error, outcome);
  }

  warn(code: string, message: string): void {
    this.#update.bot.warn(code, message);
  }
}
