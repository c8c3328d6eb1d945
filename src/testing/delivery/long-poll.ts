import { clearTimeout, setTimeout } from "node:timers";
import type { Body } from "../body.js";
import { countOf } from "../parameters.js";
import { type TelegramError, telegramError } from "../replies.js";
import type { Inbox } from "./inbox.js";

const MAX_BATCH = 100;
const MAX_SECONDS = 50;

/** `getUpdates`, as Telegram serves it. */
export class LongPoll {
  readonly #inbox: Inbox;
  /** Ends the poll that is being held. */
  #release: ((conflict?: TelegramError) => void) | undefined;

  constructor(inbox: Inbox) {
    this.#inbox = inbox;
  }

  /** `gone` aborts when the bot hangs up. */
  async getUpdates(body: Body, gone: AbortSignal): Promise<object[] | TelegramError> {
    this.#inbox.allowed.set(body.allowed_updates);
    this.#inbox.confirm(Number(body.offset) || 0);
    this.#inbox.dropUnwanted();

    const timeout = Number(body.timeout);
    if (timeout > 0 && this.#inbox.pending.length === 0 && !gone.aborted) {
      // Only a poll that itself waits takes the place of another.
      this.terminate("other getUpdates request; make sure that only one bot instance is running");
      const conflict = await this.#hold(Math.min(timeout, MAX_SECONDS) * 1000, gone);
      if (conflict) return conflict;
    }
    return gone.aborted ? [] : this.#inbox.fetch(countOf(body.limit, MAX_BATCH, MAX_BATCH));
  }

  /** Lets a held poll return what has been pushed. */
  wake(): void {
    if (this.#release === undefined) return;
    this.#inbox.dropUnwanted();
    if (this.#inbox.pending.length > 0) this.#release?.();
  }

  /** Ends a held poll as its timeout would. */
  expire(): void {
    this.#release?.();
  }

  /** Ends a held poll with 409. */
  terminate(by: string): void {
    this.#release?.(telegramError(409, `Conflict: terminated by ${by}`));
  }

  #hold(ms: number, gone: AbortSignal): Promise<TelegramError | undefined> {
    return new Promise((resolve) => {
      const release = (conflict?: TelegramError): void => {
        this.#release = undefined;
        clearTimeout(timer);
        gone.removeEventListener("abort", giveUp);
        resolve(conflict);
      };
      const giveUp = (): void => release();
      const timer = setTimeout(giveUp, ms);
      gone.addEventListener("abort", giveUp);
      this.#release = release;
    });
  }
}
