import { bots } from "../../core/public.js";
import { thisInstance } from "../../history/stamp.js";
import { limits } from "../../util/limits.js";
import { LruMap } from "../../util/lru-map.js";
import { pastOutage, recovery } from "./describe.js";
import type { Memory } from "./memory.js";
import type { Notice } from "./notice.js";
import type { Letter } from "./outbox.js";
import type { Post } from "./post.js";
import { FORGET_AFTER } from "./repeats.js";

/** A bot that this process has said to receive no updates. */
interface Outage {
  readonly letter: Letter;
  /** Epoch ms. */
  readonly since: number;
  /** What to do once it is over. */
  readonly endings: Set<() => void>;
}

/** The same, as other processes know it. */
interface Shared {
  readonly since: number;
  readonly instance: string;
  readonly isStall: boolean;
}

/** Tells once that a bot receives no updates, and once that it does again, whichever process sees each. */
export class Outages {
  readonly #post: Post;
  readonly #memory: Memory;
  readonly #open = new LruMap<string, Outage>(limits.notifiedFaults);

  constructor(post: Post, memory: Memory) {
    this.#post = post;
    this.#memory = memory;
  }

  stalled(bot: string, notice: Notice, since: number): void {
    // A stall whose cause changes is still one stall.
    if (this.#open.peek(bot)) return;
    const isUntold = (held: Shared | undefined) => !held?.isStall || since - held.since >= FORGET_AFTER;
    const ours = { since, instance: thisInstance(), isStall: true };
    if (!this.#memory.replaceIf<Shared>(keyOf(bot), isUntold, ours)) return;
    const letter = this.#post.send(bot, { ...notice, outage: true });
    if (letter) this.#note(letter, since);
    else this.#memory.write(keyOf(bot), undefined);
  }

  /** For a letter that says that an error has stopped its bot. */
  stopped(letter: Letter, onEnd: () => void): void {
    const { since, endings } = this.#note(letter, Date.now());
    endings.add(onEnd);
    this.#memory.write(keyOf(letter.sender.about.bot), { since, instance: thisInstance(), isStall: false });
  }

  /** For a letter that an earlier process could not send. */
  inherit(letter: Letter, isOver: boolean): void {
    this.#note(letter, Date.now() - (performance.now() - letter.postedAt));
    if (isOver) this.recovered(letter.sender.about.bot);
  }

  /** The process is dying, and what is told of that speaks for the outage too. */
  close(bot: string): void {
    if (this.#open.peek(bot)) this.#memory.write(keyOf(bot), undefined);
    this.#open.delete(bot);
  }

  recovered(bot: string): void {
    const outage = this.#open.get(bot);
    if (outage === undefined) return void this.#endAnothers(bot);
    this.close(bot);
    for (const end of outage.endings) end();
    const { outbox } = this.#post;
    const { sender, notice } = outage.letter;
    const downFor = Date.now() - outage.since;
    const untold = outbox.withdraw((letter) => letter === outage.letter);
    outbox.post(sender, untold ? pastOutage(notice, downFor) : recovery(downFor));
  }

  /** Ends the outages of processes that were still there when this one began to receive, as in a deployment. */
  async review(): Promise<void> {
    for (const { bot, receiving } of bots())
      if (receiving && !this.#open.peek(bot)) await this.#endAnothers(bot);
  }

  /** The process that told of an outage may not live to see its end. */
  async #endAnothers(bot: string): Promise<void> {
    const told = (await this.#memory.fetch<Shared>(keyOf(bot))).get(keyOf(bot));
    if (told === undefined) return;
    if (this.#memory.history?.reader.living?.().some(({ instance }) => instance === told.instance)) return;
    // If its notice never left, that ends the outage as it is taken over.
    this.#post.collectSync();
    if (!this.#open.peek(bot) && this.#memory.swap(keyOf(bot), undefined, told))
      this.#post.insist(bot, recovery(Date.now() - told.since));
  }

  #note(letter: Letter, since: number): Outage {
    const { bot } = letter.sender.about;
    const outage = { since, endings: new Set<() => void>(), ...this.#open.get(bot), letter };
    this.#open.set(bot, outage);
    return outage;
  }
}

function keyOf(bot: string): string {
  return `outage ${bot}`;
}
