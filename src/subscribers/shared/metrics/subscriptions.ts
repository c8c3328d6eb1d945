import { type BaseEvent, type BotStatus, bots } from "../../../core/public.js";

/** The subscriptions that feed one set of metrics. Each is known by its only bot, or `undefined` for all. */
export class Subscriptions {
  readonly #counts = new Map<string | undefined, number>();
  #total = 0;
  /** The events taken so far, by kind. Kept only while two subscriptions can hear the same event. */
  #taken: Map<string, WeakSet<BaseEvent>> | undefined;

  add(bot: string | undefined): void {
    this.#count(bot, 1);
  }

  remove(bot: string | undefined): void {
    this.#count(bot, -1);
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
    return bots().filter(({ bot }) => this.#counts.has(undefined) || this.#counts.has(bot));
  }

  #count(bot: string | undefined, change: number): void {
    const count = (this.#counts.get(bot) ?? 0) + change;
    if (count > 0) this.#counts.set(bot, count);
    else this.#counts.delete(bot);
    this.#total += change;
    // Even subscriptions for different bots all hear of an error that belongs to no bot.
    this.#taken = this.#total > 1 ? (this.#taken ?? new Map()) : undefined;
  }
}
