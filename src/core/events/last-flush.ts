import { unanswered } from "../../util/host/background.js";
import { exitLimit } from "../../util/host/exit-limit.js";
import { withTimeout } from "../../util/host/timers.js";
import { type Subscription, subscriptions } from "./subscriptions.js";

/** Gives subscribers their time as the process ends, however it ends, and says who ran out of it. */
export class LastFlush {
  readonly #say: (message: string) => void;
  /** Milliseconds that this end of the process has waited already. */
  #spent = 0;
  /** Our own wait is work, so the process runs out of work once more after it. */
  #hasJustWaited = false;

  constructor(say: (message: string) => void) {
    this.#say = say;
  }

  /**
   * For a fatal error. It gives a promise only if the event loop must stay open, which lets the bot's code
   * run on. Those who can send without the loop do so, unless another needs it anyway.
   */
  beforeDeath(): Promise<unknown> | undefined {
    this.#spent = 0;
    const others = this.#flush(all().filter(({ flushSync }) => !flushSync));
    const blocking = all().filter(({ flushSync }) => flushSync);
    const rest = this.#flush(others ? blocking : this.#flushSync(blocking));
    return others || rest ? Promise.all([others, rest]) : undefined;
  }

  /** For an error on which a tracker's handler will exit. */
  whileRunning(): Promise<unknown> | undefined {
    this.#spent = 0;
    return this.#flush(all());
  }

  /** A serverless host lets a process run out of work between two calls, so this may come again. */
  whenIdle(): void {
    if (this.#hasJustWaited) {
      this.#hasJustWaited = false;
      return;
    }
    this.#spent = 0;
    const due = all().filter(({ flushSync }) => flushSync);
    this.#hasJustWaited = this.#flush(due) !== undefined;
  }

  atExit(hasCrashed: boolean): void {
    // What these begin now never ends, but a log's last lines are written at once.
    const cutShort = hasCrashed
      ? all().filter((one) => !one.flushSync && (one.flush?.(1) ?? true) !== true)
      : [];
    this.#tellOf([...cutShort, ...this.#flushSync(all())], unanswered());
  }

  #timeLeft({ exitTimeout = exitLimit() }: Subscription): number {
    return Math.max(0, exitTimeout - this.#spent);
  }

  /** Gives a promise if any of them has something to wait for. */
  #flush(due: readonly Subscription[]): Promise<void> | undefined {
    const began = performance.now() - this.#spent;
    const results = due.map((subscription) => {
      const timeout = this.#timeLeft(subscription);
      const result =
        subscription.flushSync && timeout === 0 ? false : (subscription.flush?.(timeout) ?? true);
      return result instanceof Promise ? timeout > 0 && withTimeout(result, timeout, false) : result;
    });
    // One that can block has another chance at the exit.
    const conclude = (sent: readonly unknown[]): void =>
      this.#tellOf(due.filter(({ flushSync }, index) => !sent[index] && !flushSync));
    if (!results.some((result) => result instanceof Promise)) return void conclude(results);
    return Promise.all(results).then((sent) => {
      this.#spent = performance.now() - began;
      conclude(sent);
    });
  }

  /** Returns those that still hold something. */
  #flushSync(due: readonly Subscription[]): Subscription[] {
    return due.filter((subscription) => {
      const began = performance.now();
      const sent = subscription.flushSync?.(this.#timeLeft(subscription)) ?? true;
      this.#spent += performance.now() - began;
      return !sent;
    });
  }

  #tellOf(late: readonly Subscription[], lost: readonly string[] = []): void {
    if (late.length + lost.length === 0) return;
    const labels = list(late.map(({ label }) => label));
    const sentences = [
      lost.length > 0 && `The process ended with no answer to ${list(lost)}. That data may be lost.`,
      late.length > 0 && `The process is ending, and what ${labels} still held may not have been sent.`,
      "Check that this host can reach the service, or call flush() with a longer timeout before the end.",
    ];
    this.#say(sentences.filter(Boolean).join(" "));
  }
}

function list(names: readonly string[]): string {
  return [...new Set(names)].join(", ");
}

function all(): Subscription[] {
  return [...subscriptions];
}
