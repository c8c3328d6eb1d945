import { bots } from "../../core/public.js";
import type { Memory } from "./memory.js";
import type { Post } from "./post.js";
import { summaryLines } from "./summary.js";

/** Sends the summary once a day. With the history, one process sends it, and late if none ran at its time. */
export class Digest {
  readonly #post: Post;
  readonly #memory: Memory;
  readonly #hours: number;
  readonly #minutes: number;
  readonly #startedAt = Date.now();
  /** The last of its times that this process has dealt with. */
  #done = -Infinity;

  /** `time` is as `09:00`. */
  constructor(time: string, post: Post, memory: Memory) {
    [this.#hours, this.#minutes] = time.split(":").map(Number) as [number, number];
    this.#post = post;
    this.#memory = memory;
  }

  async sendIfDue(): Promise<void> {
    const due = this.#lastTime();
    const { onlyBot } = this.#post;
    // The preload also reaches processes that have no bot, and a script that only sends is not the bot.
    const own = bots().filter(({ bot, method }) => method !== undefined && (onlyBot ?? bot) === bot);
    if (due <= this.#done || own[0] === undefined) return;
    this.#done = due;
    const key = `digest ${onlyBot ?? ""}`;
    const last = this.#memory.swap(key, due, this.#memory.read<number>(key));
    if (due <= (last ?? this.#startedAt)) return;
    const lines = await summaryLines(onlyBot);
    this.#post.insist(own[0].bot, { icon: "📋", headline: "the daily summary", lines, silent: true });
  }

  #lastTime(): number {
    const now = Date.now();
    const time = new Date(now);
    if (time.setHours(this.#hours, this.#minutes, 0, 0) <= now) return time.getTime();
    time.setDate(time.getDate() - 1);
    return time.setHours(this.#hours, this.#minutes, 0, 0);
  }
}
