import { bots, releaseOf } from "../../core/public.js";
import type { CutShort, LifeStepOf } from "../../history/entry.js";
import { thisInstance } from "../../history/stamp.js";
import { type MemoryUse, nearestLimit } from "../../util/host/heap.js";
import { onNode } from "../../util/host/runtime.js";
import { loop, type Streak, stayedUp, vanished } from "./describe-history.js";
import type { Memory } from "./memory.js";
import type { Notice } from "./notice.js";
import type { Post } from "./post.js";
import { FORGET_AFTER } from "./repeats.js";

const MINUTE = 60_000;
/** Deaths that are closer together than this are one streak. */
const STREAK_GAP = 10 * MINUTE;
/** So many make a loop. By default, systemd gives up after the fifth. */
const LOOP = 5;
/** A process that has lived so long has ended the streak. */
const STEADY = 5 * MINUTE;
/** A start that follows a death so soon is a supervisor's. */
const REVIVED_WITHIN = 2 * MINUTE;
/** A deployment may well meet a process in a block that is shorter than this. */
const LONG_BLOCK = 15_000;
/** Memory has recovered if less than this share is in use of what was at its warning. */
const RECOVERED = 0.7;

interface Remembered extends Streak {
  /** The process of its last death. */
  readonly instance: string;
  /** Whether the chat has heard that the bot is down. */
  readonly hasRung: boolean;
  /** The cause of its first death, if that rang. */
  readonly rangFor?: string | undefined;
  /** Set once the bot has stayed up, to whether it came back by itself. */
  readonly wasRevived?: boolean | undefined;
}

interface Judgement {
  readonly streak: Remembered;
  /** The chat has not heard of this cause. */
  readonly isNew: boolean;
  /** It begins a streak. */
  readonly isFirst: boolean;
  readonly rings: boolean;
}

/** The updates that the last process to vanish had in progress. */
interface Cut {
  readonly updateIds: readonly (number | undefined)[];
  readonly release: string | undefined;
  readonly time: number;
}

/** A process's `memory_low` warning. */
interface Low {
  readonly time: number;
  readonly release: string | undefined;
  readonly use: MemoryUse | undefined;
}

export interface Death {
  readonly bot: string;
  readonly notice: Notice;
  /** Deaths with the same cause are the same news. */
  readonly cause: string;
  readonly updateId?: number | undefined;
  /** The chat has just been told what stopped the bot. */
  readonly isTold?: boolean | undefined;
  /** For another process's: which, and when. */
  readonly of?: { readonly instance: string; readonly time: number };
  /** The time of an earlier death, which was no fault until this one came. */
  readonly earlier?: number | undefined;
}

/** Tells of the ends of processes: one message for a death, one for a loop, and a silent one when that is over. */
export class Deaths {
  readonly #post: Post;
  readonly #memory: Memory;
  readonly #includeIds: boolean;
  readonly #startedAt = Date.now();

  constructor(post: Post, memory: Memory, includeIds: boolean) {
    this.#post = post;
    this.#memory = memory;
    this.#includeIds = includeIds;
  }

  /** Leaves word for whoever finds this process dead. */
  noteLowMemory(): void {
    const use = onNode ? nearestLimit() : undefined;
    this.#memory.swap<Low>(`low ${thisInstance()}`, { time: Date.now(), release: releaseOnDisk(), use });
  }

  /** A deployment also ends a process with no stop, so this takes evidence. It tells whether there was some. */
  vanished(end: LifeStepOf<"vanished">): boolean {
    const { bot, instance, time, frozenFor, oomKills, release } = end;
    const low = this.#memory.swap<Low>(`low ${instance}`, undefined);
    const { repeated, earlier } = this.#repetitionIn(end);
    // `node --watch` sets this in the process that it restarts at each save.
    if (process.env.WATCH_REPORT_DEPENDENCIES) return false;
    const isFrozen = frozenFor !== undefined && (frozenFor >= LONG_BLOCK || release === releaseOf(bot)?.name);
    // The release that mends a leak ends the leaking process too.
    const ranLow =
      low !== undefined &&
      !hasRecovered(low, end) &&
      (low.release === releaseOnDisk() || isFrozen || Boolean(oomKills));
    const cause = oomKills || ranLow ? "memory" : isFrozen ? "freeze" : repeated && `${repeated.updateId}`;
    if (!cause) return false;
    const suspicion = { lowFor: ranLow ? Math.max(0, time - low.time) : undefined, repeated };
    const update = repeated ?? end.updates[0];
    const link = this.#post.link(update ? `updates/${update.id}` : "");
    const notice = {
      ...vanished({ ...end, frozenFor: isFrozen ? frozenFor : undefined }, suspicion, this.#includeIds),
      link,
    };
    this.died({ bot, notice, cause, updateId: update?.updateId, of: { instance, time }, earlier });
    return true;
  }

  died(death: Death): void {
    const { bot, notice, cause, of, isTold } = death;
    const key = `streak ${bot}`;
    const known = this.#memory.read<Remembered>(key);
    // It was killed while it told of its crash.
    if (of && known?.instance === of.instance) return;
    const isNews = this.#memory.isNews(`death ${bot} ${cause}`, FORGET_AFTER);
    const end = of ?? { instance: thisInstance(), time: Date.now() };
    const judgeAfter = (held: Remembered | undefined) =>
      judge(held, extended(held, death, end), cause, isNews);
    // Replicas often die together.
    const before = this.#memory.update(key, (held) => judgeAfter(held).streak, known);
    const { streak, isNew, isFirst, rings } = judgeAfter(before);
    const isLoop = streak.deaths >= LOOP && this.#memory.isNews(`loop ${bot} ${streak.since}`, Infinity);

    const posting = { first: true, age: of && Date.now() - of.time };
    if (notice.precious || (rings && !isTold)) this.#post.insist(bot, notice, posting);
    else if ((isNew || isFirst) && !isTold)
      this.#post.insist(bot, { ...notice, icon: isNew ? "⚪" : "🔁", silent: true }, posting);
    // This process has yet to be restarted after its own death.
    if (isLoop) this.#post.insist(bot, loop(streak, streak.deaths - (of ? 0 : 1), notice), posting);
  }

  /** Ends the streaks that this process has outlived. */
  async review(): Promise<void> {
    const upFor = Date.now() - this.#startedAt;
    if (upFor < STEADY) return;
    for (const [key, streak] of await this.#memory.fetch<Remembered>("streak ")) {
      const bot = key.slice("streak ".length);
      const own = bots().find((status) => status.receiving && (bot === status.bot || bot === "unknown"));
      if (!own || streak.wasRevived !== undefined || streak.last > this.#startedAt) continue;
      const wasRevived = this.#startedAt - streak.last < REVIVED_WITHIN;
      // A replica may have ended the streak since it was read, or died.
      const isOpen = (held: Remembered | undefined) =>
        held?.last === streak.last && held.wasRevived === undefined;
      const hasEnded = this.#memory.replaceIf(key, isOpen, { ...streak, wasRevived }, streak);
      if (hasEnded && (streak.hasRung || streak.deaths > 1))
        this.#post.insist(own.bot, stayedUp(streak, upFor, own.release));
    }
  }

  /** The update that both this process and the last to vanish ended on, with no new release between them. */
  #repetitionIn({ bot, updates, release, time }: LifeStepOf<"vanished">): {
    repeated?: CutShort | undefined;
    earlier?: number | undefined;
  } {
    const updateIds = updates.map(({ updateId }) => updateId);
    const last = this.#memory.swap<Cut>(`cut ${bot}`, { updateIds, release, time });
    if (last === undefined || last.release !== release) return {};
    const repeated = updates.find(
      ({ updateId }) => updateId !== undefined && last.updateIds.includes(updateId),
    );
    return { repeated, earlier: repeated && last.time };
  }
}

/** Soon after the warning, a dip may be only the trough between two peaks. */
function hasRecovered({ time, use }: Low, end: LifeStepOf<"vanished">): boolean {
  if (use === undefined || end.memory === undefined || end.time - time < STEADY) return false;
  return end.memory[use.kind === "heap" ? "heapUsed" : "rss"] < RECOVERED * use.used;
}

/** Unlike a release that `instrument` is given, this one is known before any bot is. */
function releaseOnDisk(): string | undefined {
  return releaseOf("unknown")?.name;
}

/** What the chat hears of the death that has made `before` into `after`. */
function judge(before: Remembered | undefined, after: Remembered, cause: string, isNews: boolean): Judgement {
  const isFirst = after.since !== before?.since;
  // A replica that learnt of this cause second may have begun the streak first.
  const isNew = isNews && after.rangFor !== cause;
  // A known death can wait for the morning only if something restarts the bot.
  const rings = isNew ? after.deaths <= LOOP : isFirst && !before?.wasRevived;
  const hasRung = after.hasRung || rings || after.deaths >= LOOP;
  const rangFor = isFirst && rings ? cause : after.rangFor;
  return { streak: { ...after, hasRung, rangFor }, isNew, isFirst, rings };
}

function extended(
  before: Remembered | undefined,
  { notice, updateId, earlier }: Death,
  { instance, time }: NonNullable<Death["of"]>,
): Remembered {
  const latest = { instance, last: time, updateId, step: notice.step, error: notice.error?.slice(0, 600) };
  if (before === undefined || before.wasRevived !== undefined || time - before.last > STREAK_GAP)
    return { ...latest, since: earlier ?? time, deaths: earlier === undefined ? 1 : 2, hasRung: false };
  const shared = <Key extends keyof typeof latest>(key: Key) =>
    before[key] === latest[key] ? latest[key] : undefined;
  return {
    ...before,
    instance,
    last: Math.max(before.last, time),
    deaths: before.deaths + 1,
    updateId: shared("updateId"),
    step: shared("step"),
    error: shared("error"),
  };
}
