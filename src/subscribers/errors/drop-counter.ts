import { type BotIdentity, warn } from "../../core/public.js";
import type { Timer } from "../../util/host/timers.js";
import { Agenda } from "../shared/agenda.js";
import { MINUTE } from "./storm.js";

/**
 * What became of a reporter's reports.
 *
 * @example
 * const { sent, dropped }: ReportCounts = reporter.counts;
 */
export interface ReportCounts {
  /** Handed to the tracker, whatever came of it. */
  sent: number;
  /** Sent, and not answered yet. */
  pending: number;
  /** Sent, and refused or lost. */
  failed: number;
  /** Not sent, because of a storm or of too many pending. */
  dropped: number;
  /** Discarded by `beforeReport`. */
  filtered: number;
}

const ADVICE = {
  storm: 'Errors come faster than "maxPerFault" or "maxPerMinute" allows: fix the fault, or raise the limit.',
  backlog: 'The tracker has not answered the last "maxPending" reports: check that it can be reached.',
};

/** Counts reports, and tells of dropped ones: at once, and then once a minute while drops go on. */
export class DropCounter {
  readonly counts: ReportCounts = { sent: 0, pending: 0, failed: 0, dropped: 0, filtered: 0 };
  readonly #subscriber: string;
  readonly #agenda = new Agenda();
  #untold: { source: BotIdentity; advice: string } | undefined;
  #quiet: Timer | undefined;

  constructor(subscriber: string) {
    this.#subscriber = subscriber;
  }

  drop({ bot, framework, botId }: BotIdentity, cause: keyof typeof ADVICE): void {
    this.counts.dropped++;
    this.#untold = { source: { bot, framework, botId }, advice: ADVICE[cause] };
    if (this.#quiet === undefined) this.#tellAndWait();
    else this.catchUp();
  }

  /** Tells of drops whose minute is over, where its timer has not fired. */
  catchUp(): void {
    this.#agenda.runOverdue();
  }

  close(): void {
    this.#quiet?.cancel();
    this.#quiet = undefined;
    this.tell();
  }

  #tellAndWait(): void {
    this.#quiet = this.#untold && this.#agenda.after(MINUTE, () => this.#tellAndWait());
    this.tell();
  }

  /** Tells of the last drops without waiting for the minute to end. */
  tell(): void {
    if (this.#untold === undefined) return;
    const { source, advice } = this.#untold;
    this.#untold = undefined;
    const message = `The subscriber "${this.#subscriber}" is dropping reports (${this.counts.dropped} so far). ${advice}`;
    warn(source, "reports_dropped", message, { printIfUnheard: true });
  }
}
