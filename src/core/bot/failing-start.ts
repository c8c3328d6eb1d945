import { startTimer, type Timer } from "../../util/host/timers.js";
import type { Health } from "../events/types.js";
import type { BotState } from "./bot-state.js";
import type { RequestOutcome } from "./request.js";
import { troubleOf } from "./watchdog.js";

/** The calls that a framework makes, and may repeat without end, before it can receive. */
const START_UP_CALL = /^(?:getMe|deleteWebhook|setWebhook)$/i;

/** Gives a bot that is starting the cause of its failed calls, and calls it stalled if they go on failing. */
export class FailingStart {
  readonly #state: BotState;
  #trouble: Omit<Health, "state"> | undefined;
  #deadline: Timer | undefined;

  constructor(state: BotState) {
    this.#state = state;
  }

  noteCall(method: string, outcome: RequestOutcome): void {
    if (!START_UP_CALL.test(method) || outcome.kind === "cancelled") return;
    if (outcome.kind === "ok") {
      this.clear();
      return;
    }
    const trouble = troubleOf(outcome);
    const isPassing =
      outcome.reason === "server_error" || trouble.cause === "network" || trouble.cause === "rate_limited";
    // No framework tries again after any other refusal, and its shutdown then tells why.
    if (!isPassing || outcome.reason === "aborted") return;
    this.#trouble = trouble;
    this.#deadline ??= startTimer(this.#state.stallAfter, () =>
      this.#state.setHealth({ state: "stalled", ...this.#trouble }),
    );
    this.#state.setHealth({ state: this.#state.health.state, ...trouble });
  }

  /** The calls work again. */
  clear(): void {
    if (this.#trouble) this.#state.setHealth({ state: "starting" });
    this.end();
  }

  /** The start is over, one way or the other. */
  end(): void {
    this.#deadline?.cancel();
    this.#deadline = this.#trouble = undefined;
  }
}
