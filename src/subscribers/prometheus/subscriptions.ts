import { type BaseEvent, type BotStatus, bots } from "../../core/public.js";

/** One `subscribe(prometheus())`. */
export interface Subscription {
  /** The only bot that it hears. */
  readonly bot: string | undefined;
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
    return bots().filter(({ bot }) => heard.has(undefined) || heard.has(bot));
  }

  #changed(): void {
    const heard = new Set(Array.from(this.#active, ({ bot }) => bot));
    const overlap = heard.size < this.#active.size || (heard.has(undefined) && heard.size > 1);
    this.#taken = overlap ? (this.#taken ?? new Map()) : undefined;
  }
}
