import { cleanName } from "../../redaction/clean-name.js";
import type { Next, UpdateScope } from "../bot/update-scope.js";
import { noNext, runStep } from "./step.js";
import type { UpdateRef } from "./update-ref.js";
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
    return runStep(this.#update, { kind: "handler", name: cleanName(name) }, noNext, () => work());
  }

  middleware<T, N extends Next>(name: string, next: N, work: (next: N) => T): T {
    return runStep(this.#update, { kind: "middleware", name: cleanName(name) }, next, (own) =>
      work(own as N),
    );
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
