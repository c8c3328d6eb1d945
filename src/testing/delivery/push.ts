import { allBots, type BotState } from "../../core/adapter-api.js";
import { type Events, subscribe, type UpdateEvent } from "../../core/public.js";
import { Waits } from "../waiting.js";
import type { Parcel } from "./inbox.js";

/** The event that ended an update. The error's fields are there when its outcome is `error` or `timeout`. */
export type HandledUpdate = Events["update.stop"] & Partial<Events["update.exception"]>;

interface Watch {
  readonly parcel: Parcel;
  start?: UpdateEvent;
  end?: HandledUpdate;
}

/** Follows pushed updates until the bot with one id is done with them. */
export class Pushes {
  readonly #botId: string;
  readonly #whyQueued: () => string;
  readonly #watches = new Set<Watch>();
  #unsubscribe: (() => void) | undefined;
  #closed = false;

  constructor(botId: string, whyQueued: () => string) {
    this.#botId = botId;
    this.#whyQueued = whyQueued;
  }

  async follow(parcel: Parcel, timeout: number): Promise<HandledUpdate | undefined> {
    const watch: Watch = { parcel };
    const waits = new Waits();
    parcel.changed = () => waits.notify();
    this.#watches.add(watch);
    // Only while a push waits, so that the kit leaves the channels as quiet as it found them.
    this.#unsubscribe ??= this.#listen();
    try {
      await waits.until(
        () => this.#isDone(watch) || undefined,
        timeout,
        () => `Update ${parcel.update.update_id} was not handled within ${timeout} ms: ${this.#why(watch)}.`,
      );
      return watch.end;
    } finally {
      this.#watches.delete(watch);
      if (this.#watches.size === 0) {
        this.#unsubscribe?.();
        this.#unsubscribe = undefined;
      }
    }
  }

  close(): void {
    this.#closed = true;
    this.#recheck();
  }

  #listen(): () => void {
    const onEnd = (event: HandledUpdate): void => {
      const watch = this.#find(event, ({ start }) => start === event);
      if (watch) watch.end = event;
      watch?.parcel.changed();
    };
    return subscribe({
      name: "pushUpdate",
      "update.start": (event) => {
        const watch = this.#find(event, ({ start, parcel }) => {
          return !start && parcel.stage !== "queued" && parcel.update.update_id === event.updateId;
        });
        if (watch) watch.start = event;
        if (event.botId === this.#botId) this.#recheck(({ end }) => end !== undefined);
      },
      "update.stop": onEnd,
      "update.exception": onEnd,
      health: (event) => event.botId === this.#botId && this.#recheck(),
    });
  }

  #find(event: UpdateEvent, test: (watch: Watch) => boolean): Watch | undefined {
    if (event.botId !== this.#botId) return undefined;
    for (const watch of this.#watches) if (test(watch)) return watch;
    return undefined;
  }

  #recheck(which: (watch: Watch) => boolean = () => true): void {
    for (const { parcel } of [...this.#watches].filter(which)) parcel.changed();
  }

  /** A stopped one may be an earlier test's, with the same token. */
  #bots(): BotState[] {
    return allBots().filter((bot) => bot.botId === this.#botId && bot.health.state !== "stopped");
  }

  #isDone(watch: Watch): boolean {
    const { parcel, start, end } = watch;
    if (end) {
      // A webhook's response may hold a call. And a framework's error handler runs after the update
      // has ended, but before the next update or poll.
      const inErrorHandler =
        "error" in end && parcel.holdsPoll && this.#bots().some((bot) => bot.inFlight.count === 0);
      return this.#closed || (parcel.stage !== "posted" && !inErrorHandler);
    }
    if (!start && parcel.stage === "accepted" && this.#bots().length === 0) return true;

    const problem = this.#closed
      ? `the server was closed, and ${this.#why(watch)}`
      : !start && parcel.problem;
    if (problem) throw new Error(`Update ${parcel.update.update_id} was not handled: ${problem}.`);
    return false;
  }

  #why({ parcel, start, end }: Watch): string {
    if (end) {
      const awaited =
        parcel.stage === "posted" ? "the webhook has not answered" : "the bot has not polled again";
      return `its outcome was "${end.outcome}", but ${awaited}`;
    }
    if (start) {
      const running = allBots().flatMap((bot) => (bot.botId === this.#botId ? [...bot.inFlight] : []));
      const step = running.find(({ facts }) => facts.updateId === start.updateId)?.step;
      return step ? `it is still running, in "${step}"` : "it is still running";
    }
    if (parcel.stage === "queued") return this.#whyQueued();
    if (parcel.stage === "posted") return "the webhook has not answered";
    if (this.#bots().length === 0) return "the bot fetched it, but no later poll has confirmed it";
    return "the bot received it, but has not begun on it. An earlier update may be stuck";
  }
}
