import type { RequestReason } from "../../telegram/reasons.js";
import { MAX_DELAY, startTimer, type Timer } from "../../util/host/timers.js";
import type { HealthCause } from "../events/types.js";
import type { BotState } from "./bot-state.js";

/** Declares a polling bot stalled when no poll succeeds in time. It only observes. */
export class Watchdog {
  readonly #state: BotState;
  #timer: Timer | undefined;
  #delay = 0;
  #aliveAt = performance.now();
  #fetching = false;
  #failure: HealthCause | undefined;

  constructor(state: BotState) {
    this.#state = state;
  }

  /** A poll that Telegram may hold for `timeout` seconds has begun. */
  polling(timeout: number): void {
    this.#fetching = true;
    const delay = Math.min(Math.max(0, timeout) * 1000 + this.#state.stallAfter, MAX_DELAY);
    if (delay === this.#delay) return;
    this.#delay = delay;
    this.#arm();
  }

  succeeded(): void {
    this.#fetching = false;
    this.#failure = undefined;
    this.#aliveAt = performance.now();
    this.#arm();
    this.#state.setHealth({ state: "ready" });
  }

  failed(reason: RequestReason): void {
    this.#fetching = false;
    this.#failure =
      reason === "conflict" || reason === "unauthorized" || reason === "rate_limited" ? reason : "network";
    if (this.#state.health.state === "stalled") this.#stall();
  }

  stop(): void {
    this.#timer?.cancel();
  }

  // Timers run on the monotonic clock, so a jump of the wall clock stalls nothing.
  #arm(): void {
    this.#timer?.cancel();
    const left = this.#aliveAt + this.#delay - performance.now();
    this.#timer = startTimer(left, () => this.#stall());
  }

  #stall(): void {
    if (this.#failure || this.#fetching) {
      this.#state.setHealth({ state: "stalled", cause: this.#failure ?? "network" });
      return;
    }
    // The last poll succeeded and no other has begun: the framework waits for the bot's own code.
    const oldest = this.#state.inFlight.oldest;
    this.#state.setHealth(
      { state: "stalled", cause: "handler" },
      oldest && { handler: oldest.step, updateId: oldest.facts.updateId },
    );
  }
}
