import type { RequestReason } from "../../telegram/reasons.js";
import { startTimer, type Timer } from "../../util/host/timers.js";
import { isUnreachable } from "../../util/network-error.js";
import type { Health, HealthCause } from "../events/types.js";
import type { BotState } from "./bot-state.js";

/** Milliseconds. A shorter gap between two ticks may be no more than a late timer. */
const SHORTEST_BLOCK = 250;
/** A block of `stallAfter` is a stall by itself, unless that is less than a busy machine can cause. */
const SHORTEST_STALL = 1500;

type Trouble = Omit<Health, "state">;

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
  #hasSucceeded = false;
  #failure: Trouble | undefined;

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
    this.#tellOfBlock();
    this.#hasSucceeded = true;
    this.#fetching = false;
    this.#failure = undefined;
    this.#restart();
    this.#state.setHealth({ state: "ready" });
  }

  failed(failure: FailedCall): void {
    this.#fetching = false;
    this.#failure = troubleOf(failure);
    const { state, cause } = this.#state.health;
    // A framework that makes no call before its first poll was called ready too soon.
    if (state !== "stalled" && !this.#hasSucceeded && isUnreachable(failure.networkError))
      this.#state.setHealth({ state: "starting", ...this.#failure });
    // A blocked event loop also breaks connections, so that stays the cause.
    if (state !== "stalled" || (cause === "event_loop" && this.#failure.cause === "network")) return;
    this.#state.setHealth({ state, ...this.#failure });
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

  /** For a poll that has succeeded. After a block, its answer is often read before the deadline's timer runs. */
  #tellOfBlock(): void {
    this.#noteGap();
    const isOverdue = performance.now() >= this.#waitingSince + this.#limit;
    const least = isOverdue ? this.#tellingBlock : Math.max(this.#state.stallAfter, SHORTEST_STALL);
    if (this.#longestGap >= least && this.#state.health.state === "ready")
      this.#stallOnBlock(this.#longestGap);
  }

  #stallOnBlock(block: number): void {
    // If the bot does not recover now that the process runs again, the next stall tells why.
    this.#restart();
    this.#state.setHealth({ state: "stalled", cause: "event_loop" }, { blockedFor: Math.round(block) });
  }

  #stall(): void {
    // A block makes a poll hang or time out, but it does not make Telegram refuse one.
    const wasRefused = this.#failure !== undefined && this.#failure.cause !== "network";
    if (!wasRefused && this.#longestGap >= this.#tellingBlock) {
      this.#stallOnBlock(this.#longestGap);
      return;
    }
    if (this.#failure || this.#fetching) {
      this.#state.setHealth({ state: "stalled", cause: "network", ...this.#failure });
      return;
    }
    // The last poll succeeded and no other has begun: the framework waits for the bot's own code.
    const oldest = this.#state.inFlight.oldest;
    this.#state.setHealth(
      { state: "stalled", cause: "handler" },
      oldest && { handler: oldest.step, site: oldest.stepSite, updateId: oldest.facts.updateId },
    );
  }
}

interface FailedCall {
  readonly reason: RequestReason;
  readonly networkError?: string | undefined;
}

export function troubleOf({ reason, networkError }: FailedCall): Trouble {
  return { cause: causeOf(reason), ...(networkError !== undefined && { networkError }) };
}

function causeOf(reason: RequestReason): HealthCause {
  if (reason === "conflict" || reason === "unauthorized" || reason === "rate_limited") return reason;
  return reason === "network" || reason === "aborted" ? "network" : "refused";
}
