import { bots, releaseOf } from "../../core/public.js";
import { ownerOf } from "../../history/collect/process.js";
import type { ErrorRecord, LifeStepOf } from "../../history/entry.js";
import { ASKED_TO_STOP } from "../../history/status/runs.js";
import { limits } from "../../util/limits.js";
import type { Deaths } from "./deaths.js";
import * as describe from "./describe.js";
import { failingExit, ofRelease } from "./describe-history.js";
import type { Faults } from "./faults.js";
import { episodeOf } from "./known-errors.js";
import type { Memory } from "./memory.js";
import type { Notice } from "./notice.js";
import type { Outages } from "./outages.js";
import type { Post } from "./post.js";

/** The error that last stopped a bot of this process. */
interface Stop {
  readonly notice: Notice;
  readonly cause: string;
  readonly time: number;
}

interface Parts {
  readonly faults: Faults;
  readonly outages: Outages;
  readonly deaths: Deaths;
}

/** Makes one message of the ways in which an error ends this process: a failure, a stop, a crash and an exit code. */
export class OwnEnd {
  readonly #post: Post;
  readonly #memory: Memory;
  readonly #faults: Faults;
  readonly #outages: Outages;
  readonly #deaths: Deaths;
  readonly #includeIds: boolean;
  /** It waits for the flush that follows at once, by when the history has it too. */
  #crash: LifeStepOf<"crash"> | undefined;
  #stop: Stop | undefined;
  #hasDied = false;

  constructor(post: Post, memory: Memory, { faults, outages, deaths }: Parts, includeIds: boolean) {
    this.#post = post;
    this.#memory = memory;
    this.#faults = faults;
    this.#outages = outages;
    this.#deaths = deaths;
    this.#includeIds = includeIds;
  }

  stopped(entry: LifeStepOf<"shutdown">, error: ErrorRecord): void {
    const { bot } = entry;
    this.#faults.settle();
    const { cause, pointers } = this.#identify(error);
    const notice = { ...describe.shutdown(entry, error), ...pointers, outage: true };
    const id = `${notice.headline} ${cause}`;
    this.#stop = { notice, cause, time: performance.now() };
    const key = `stop ${bot} ${id}`;
    // A supervisor may be starting it again and again.
    if (this.#faults.repeats.count(id) || !this.#memory.isNews(key, limits.noticePeriod)) return;
    const letter = this.#faults.tellNews(bot, id, this.#joined(bot, notice));
    if (letter === undefined) return;
    this.#outages.stopped(letter, () => {
      this.#faults.repeats.forget(id);
      this.#memory.forget(key);
    });
  }

  /** The bot receives updates, so what stopped it earlier is not why the process may exit. */
  resumed(): void {
    this.#stop = undefined;
  }

  crashed(entry: LifeStepOf<"crash">): void {
    this.#crash = entry;
  }

  /** Tells of the crash that waits. It blocks. */
  settle(): void {
    const crash = this.#crash;
    this.#crash = undefined;
    if (crash) this.#tellCrash(crash);
  }

  /** The history calls a failing exit code a crash, and a supervisor restarts the bot on it. */
  exited(code: number): void {
    if (ASKED_TO_STOP.includes(code) || this.#hasDied || this.#memory.history === undefined) return;
    const bot = ownerOf(bots());
    const stop = this.#stop;
    if (stop === undefined || performance.now() - stop.time >= limits.crashWithin) {
      this.#died(bot, { ...failingExit(code), past: ofRelease(releaseOf(bot)?.name) }, `exit ${code}`);
      return;
    }
    const joined = this.#joined(bot, stop.notice);
    this.#died(bot, { ...joined, outage: false }, stop.cause, { isTold: joined === stop.notice });
  }

  #tellCrash(entry: LifeStepOf<"crash">): void {
    const { cause, pointers } = this.#identify(entry.error);
    const notice = { ...describe.crash(entry, this.#includeIds), ...pointers };
    const joined = this.#joined(entry.bot, notice);
    const last = this.#faults.lastUnhandled;
    // A flush has sent that one on its own, and one failure rings once.
    const hasRung =
      joined === notice &&
      last !== undefined &&
      last.notice.error === notice.error &&
      performance.now() < last.gatheredAt;
    this.#died(entry.bot, { ...joined, silent: hasRung }, cause, { updateId: entry.updateId });
  }

  #died(
    name: string,
    notice: Notice,
    cause: string,
    more: { updateId?: number | undefined; isTold?: boolean } = {},
  ): void {
    const starts = this.#memory.history?.recorder.life.starts ?? [];
    const bot = name === "unknown" ? ownerOf(starts) : name;
    this.#hasDied = true;
    if (starts.length > 0) this.#outages.close(bot);
    this.#deaths.died({ bot, notice, cause, ...more });
    this.#post.collectSync(true);
  }

  #identify(error: ErrorRecord): { cause: string; pointers: Partial<Notice> } {
    const id = this.#faults.idOf(error);
    const group = this.#memory.group(id);
    return { cause: group ? episodeOf(group) : id, pointers: this.#faults.pointers(id, group) };
  }

  /** Takes in the notice of the same error, if that has not left yet. */
  #joined(bot: string, notice: Notice): Notice {
    const first = this.#post.outbox.withdraw(
      ({ sender, notice: { error } }) =>
        error === notice.error && (sender.about.bot === bot || bot === "unknown"),
    );
    return first ? describe.escalated(first.notice, notice) : notice;
  }
}
