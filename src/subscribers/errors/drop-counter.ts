import { type BotIdentity, warn } from "../../core/public.js";
import { Agenda } from "../../util/host/agenda.js";
import { Limiter } from "../shared/limiter.js";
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
  readonly #limiter: Limiter = new Limiter(MINUTE, this.#agenda, (held) => {
    // The warning that is due now begins another quiet minute.
    if (held > 0) this.#limiter.begin();
  });

  constructor(subscriber: string) {
    this.#subscriber = subscriber;
  }

  drop({ bot, framework, botId }: BotIdentity, cause: keyof typeof ADVICE): void {
    this.counts.dropped++;
    const tell = (): void => {
      const message = `The subscriber "${this.#subscriber}" is dropping reports (${this.counts.dropped} so far). ${ADVICE[cause]}`;
      warn({ bot, framework, botId }, "reports_dropped", message, { printIfUnheard: true });
    };
    if (this.#limiter.renew()) tell();
    else this.#limiter.hold(tell);
  }

  /** Tells of drops whose minute is over, where its timer has not fired. */
  catchUp(): void {
    this.#agenda.runOverdue();
  }

  close(): void {
    this.#limiter.close();
  }

  /** Tells of the last drops without waiting for the minute to end. */
  tell(): void {
    this.#limiter.tell();
  }
}
