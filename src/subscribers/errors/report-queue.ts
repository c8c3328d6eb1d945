import { checkOptions, rules } from "../../options/check.js";
import { inBackground } from "../../util/host/background.js";
import { crash } from "../../util/host/crash.js";
import { allSent } from "../../util/host/timers.js";
import { limits } from "../../util/limits.js";
import { common } from "../../util/shared.js";
import type { ReportCounts } from "./drop-counter.js";
import type { Settings } from "./options.js";
import { MINUTE } from "./storm.js";

interface Pending {
  readonly since: number;
  readonly exitTimeout: number;
  /** Whether it was delivered. It never rejects. */
  readonly settled: Promise<boolean>;
}

const LONGEST_PAUSE = 60 * MINUTE;

/** The pending reports of every reporter in the process. */
const everyPending = common("pendingReports", () => new Set<Pending>());

/**
 * Waits for the reports made so far, for at most `timeout` ms, and tells whether all that were pending
 * got through. It never rejects. `flush()` of `gramscope` does the same for every subscriber.
 *
 * @example
 * try {
 *   return await handleWebhook(request);
 * } finally {
 *   await flushReports();
 * }
 */
export function flushReports(timeout: number = limits.exitDelay): Promise<boolean> {
  checkOptions("flushReports()", { timeout }, { timeout: rules.milliseconds });
  return allDelivered(everyPending, timeout);
}

function allDelivered(reports: Set<Pending>, timeout?: number): Promise<boolean> {
  const results = Array.from(reports, ({ settled }) => settled);
  return allSent(results, timeout);
}

/** What a tracker's own handler must wait for before it ends the process, if anything. */
export function flushBeforeExit(): Promise<unknown> | undefined {
  if (crash.sending) return crash.sending;
  // A handler of unhandled rejections ends the process with no crash that we could see.
  let timeout = 0;
  for (const { exitTimeout } of everyPending) timeout = Math.max(timeout, exitTimeout);
  return timeout > 0 ? flushReports(timeout) : undefined;
}

/** One reporter's unanswered reports. */
export class ReportQueue {
  readonly #name: string;
  readonly #settings: Settings;
  readonly #counts: ReportCounts;
  readonly #pending = new Set<Pending>();
  #lastSent = 0;

  constructor(name: string, settings: Settings, counts: ReportCounts) {
    this.#name = name;
    this.#settings = settings;
    this.#counts = counts;
  }

  /** Some clients wait for ever, so a full queue tries one more report after ever longer pauses. */
  get hasRoom(): boolean {
    const excess = this.#pending.size - this.#settings.maxPending;
    return excess < 0 || performance.now() - this.#lastSent >= Math.min(MINUTE * 2 ** excess, LONGEST_PAUSE);
  }

  /** Resolves to whether the reports that are pending now got through, if there are any. */
  flush(): Promise<boolean> | undefined {
    return this.#pending.size > 0 ? allDelivered(this.#pending) : undefined;
  }

  /** Calls `send` at once, and settles as it does. */
  post(send: () => unknown): Promise<unknown> {
    const delivery = inBackground(send, {
      what: `a report of ${this.#name}()`,
      timeout: this.#settings.exitTimeout,
    });
    const settle = (delivered: boolean): boolean => {
      if (!delivered && this.#pending.has(pending)) this.#counts.failed++;
      this.#remove(pending);
      if (delivered) this.#writeOffStale();
      return delivered;
    };
    const pending: Pending = {
      since: performance.now(),
      exitTimeout: this.#settings.exitTimeout,
      settled: delivery.then(
        () => settle(true),
        () => settle(false),
      ),
    };
    this.#add(pending);
    return delivery;
  }

  /** A tracker that answers again will not answer what it has left hanging for a minute. */
  #writeOffStale(): void {
    const staleBefore = performance.now() - MINUTE;
    for (const pending of this.#pending) {
      if (pending.since > staleBefore) return;
      this.#remove(pending);
      this.#counts.failed++;
    }
  }

  #add(pending: Pending): void {
    everyPending.add(pending);
    this.#pending.add(pending);
    this.#lastSent = pending.since;
    this.#counts.sent++;
    this.#counts.pending = this.#pending.size;
  }

  #remove(pending: Pending): void {
    everyPending.delete(pending);
    this.#pending.delete(pending);
    this.#counts.pending = this.#pending.size;
  }
}
