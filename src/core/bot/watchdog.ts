import type { RequestReason } from "../../telegram/reasons.js";
import { startTimer, type Timer } from "../../util/host/timers.js";
import type { HealthCause } from "../events/types.js";
import type { BotState } from "./bot-state.js";

/** Milliseconds. A shorter gap between two ticks may be no more than a late timer. */
const SHORTEST_BLOCK = 250;

/**
 * Declares a polling bot stalled when no poll succeeds in time. It only observes. A timer ticks on the
 * way to the limit, because a gap between two ticks is the only trace that a blocked event loop leaves.
 */
export class Watchdog {
  readonly #state: BotState;
  #deadline: Timer | undefined;
  #ticker: Timer | undefined;
  /** Milliseconds that may pass without a sign of life. */
  #limit = 0;
  #waitingSince = performance.now();
  #tickedAt = 0;
  #longestGap = 0;
  #fetching = false;
  #failure: HealthCause | undefined;

  constructor(state: BotState) {
    this.#state = state;
  }

  /** A poll that Telegram may hold for `seconds` has begun. */
  polling(seconds: number): void {
    this.#fetching = true;
    const limit = seconds * 1000 + this.#state.stallAfter;
    if (limit === this.#limit) return;
    this.#limit = limit;
    this.#arm();
  }

  succeeded(): void {
    this.#fetching = false;
    this.#failure = undefined;
    this.#restart();
    this.#state.setHealth({ state: "ready" });
  }

  failed(reason: RequestReason): void {
    this.#fetching = false;
    this.#failure = causeOf(reason);
    const { state, cause } = this.#state.health;
    // A blocked event loop also breaks connections, so that stays the cause.
    if (state !== "stalled" || (cause === "event_loop" && this.#failure === "network")) return;
    this.#state.setHealth({ state, cause: this.#failure });
  }

  stop(): void {
    this.#deadline?.cancel();
    this.#ticker?.cancel();
  }

  /** The shortest block that explains a stall: one that used up much of the time allowed, and is no hiccup. */
  get #tellingBlock(): number {
    return Math.max(SHORTEST_BLOCK, Math.min(this.#limit, Math.max(this.#state.stallAfter / 2, 1000)));
  }

  #restart(): void {
    this.#waitingSince = performance.now();
    this.#longestGap = 0;
    this.#arm();
  }

  // Timers run on the monotonic clock, so a jump of the wall clock stalls nothing.
  #arm(): void {
    this.stop();
    this.#deadline = startTimer(this.#waitingSince + this.#limit - performance.now(), () => {
      this.#noteGap();
      this.stop();
      this.#stall();
    });
    this.#tick();
  }

  #tick(): void {
    this.#tickedAt = performance.now();
    const interval = Math.min(this.#tellingBlock / 10, 1000);
    // On the clock's own beat, so that many bots wake the process together.
    this.#ticker = startTimer(Math.ceil(interval - (this.#tickedAt % interval)), () => {
      this.#noteGap();
      this.#tick();
    });
  }

  #noteGap(): void {
    this.#longestGap = Math.max(this.#longestGap, performance.now() - this.#tickedAt);
  }

  #stall(): void {
    // A block makes a poll hang or time out, but it does not make Telegram refuse one.
    const wasRefused = this.#failure !== undefined && this.#failure !== "network";
    if (!wasRefused && this.#longestGap >= this.#tellingBlock) {
      const blockedFor = Math.round(this.#longestGap);
      // If the bot does not recover now that the process runs again, the next stall tells why.
      this.#restart();
      this.#state.setHealth({ state: "stalled", cause: "event_loop" }, { blockedFor });
      return;
    }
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

function causeOf(reason: RequestReason): HealthCause {
  if (reason === "conflict" || reason === "unauthorized" || reason === "rate_limited") return reason;
  return reason === "network" || reason === "aborted" ? "network" : "refused";
}
