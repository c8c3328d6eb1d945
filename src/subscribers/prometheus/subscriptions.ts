import type { BotStatus } from "../../core/bots.js";
import type { BaseEvent } from "../../core/events.js";

/** One `subscribe(prometheus())`. Each copy of this package knows only its own bots, so it brings them. */
export interface Subscription {
  /** The only bot that it hears. */
  readonly bot: string | undefined;
  bots(): BotStatus[];
  warnAbout(bot: string, code: string, message: string): void;
}

/** The subscriptions that feed one set of metrics. */
export class Subscriptions {
  readonly #active = new Set<Subscription>();
  /** The events taken so far, by kind. Kept only while two subscriptions can hear the same event. */
  #taken: Map<string, WeakSet<BaseEvent>> | undefined;

  /** Returns the function that removes it. */
  add(subscription: Subscription): () => void {
    this.#active.add(subscription);
    this.#changed();
    return () => {
      this.#active.delete(subscription);
      this.#changed();
    };
  }

  /** True for the first subscription to bring this event. A span's start and end are one object. */
  take(kind: string, event: BaseEvent): boolean {
    if (this.#taken === undefined) return true;
    const taken = this.#taken.get(kind) ?? new WeakSet();
    if (taken.has(event)) return false;
    this.#taken.set(kind, taken.add(event));
    return true;
  }

  /** The bots that any subscription hears. */
  heardBots(): BotStatus[] {
    const heard = new Set(Array.from(this.#active, ({ bot }) => bot));
    return this.knownBots().filter(({ bot }) => heard.has(undefined) || heard.has(bot));
  }

  /** The bots of every copy of the package that has subscribed. */
  knownBots(): BotStatus[] {
    const copies = new Set(Array.from(this.#active, ({ bots }) => bots));
    return lastByName([...copies].flatMap((bots) => bots()));
  }

  warn(bot: string, code: string, message: string): void {
    const owner = [...this.#active].findLast(({ bots }) => bots().some((status) => status.bot === bot));
    owner?.warnAbout(bot, code, message);
  }

  #changed(): void {
    const heard = new Set(Array.from(this.#active, ({ bot }) => bot));
    const overlap = heard.size < this.#active.size || (heard.has(undefined) && heard.size > 1);
    this.#taken = overlap ? (this.#taken ?? new Map()) : undefined;
  }
}

/** After a reload, the newer bot of a name speaks for it. */
export function lastByName(statuses: readonly BotStatus[]): BotStatus[] {
  return [...new Map(statuses.map((status) => [status.bot, status])).values()];
}
