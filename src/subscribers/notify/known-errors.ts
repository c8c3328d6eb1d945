import type { FailureEntry } from "../../history/entry.js";
import type { ErrorGroup } from "../../history/error-groups.js";
import type { Agenda } from "../../util/host/agenda.js";
import { limits } from "../../util/limits.js";
import { LruMap } from "../../util/lru-map.js";
import { repeats } from "./describe.js";
import { inRelease, tally } from "./describe-history.js";
import type { Memory } from "./memory.js";
import type { Notice } from "./notice.js";
import type { Post } from "./post.js";
import { FIRST_WAIT, FORGET_AFTER, nextWait } from "./repeats.js";

/** The last message about a group. */
interface Told {
  /** The group's count then. */
  readonly count: number;
  readonly time: number;
  /** Milliseconds until the next count is due. */
  readonly wait: number;
}

/** A failure, and how many updates had ended before it. */
export interface Sighting {
  readonly entry: FailureEntry;
  readonly updates: number;
}

interface Hit extends Pick<FailureEntry, "time" | "userId"> {
  readonly updates: number;
}

/** An error hits most updates if it fails so many of twice as many, of so many people, within so many ms. */
const SURGE = { failures: 10, users: 3, within: 600_000 };

/** Says which failures are news to the chat, by the history's groups, and gives a count of the others. */
export class KnownErrors {
  readonly #post: Post;
  readonly #memory: Memory;
  readonly #agenda: Agenda;
  /** The groups whose count is on the agenda, each with its latest notice. */
  readonly #owed = new Map<string, Notice>();
  readonly #hits = new LruMap<string, Hit[]>(limits.notifiedFaults);

  constructor(post: Post, memory: Memory, agenda: Agenda) {
    this.#post = post;
    this.#memory = memory;
    this.#agenda = agenda;
  }

  /** Gives `notice` as it should be sent, or nothing if the failure only adds to a count. */
  sort(sighting: Sighting, group: ErrorGroup, notice: Notice): Notice | undefined {
    const { id, count } = group;
    const news = this.#asNews(sighting.entry, group, notice) ?? this.#asSurge(sighting, group, notice);
    if (news) this.#memory.write(`told ${id}`, { count, time: Date.now(), wait: FIRST_WAIT } satisfies Told);
    else if (this.#owed.has(id)) this.#owed.set(id, notice);
    else if (this.#owed.size < limits.notifiedFaults) this.#countLater(id, notice, FIRST_WAIT);
    if (news && !news.silent) this.#memory.write(`rang ${sighting.entry.error.key.place}`, Date.now());
    return news;
  }

  /** For news that a storm kept out of the chat, so that it rings when it comes again. */
  leftOut({ error }: FailureEntry, group: ErrorGroup): void {
    this.#memory.takeBack(`place ${error.key.place}`);
    this.#memory.takeBack(`error ${episodeOf(group)}`);
  }

  #asNews({ error, release, time }: FailureEntry, group: ErrorGroup, notice: Notice): Notice | undefined {
    const hasRegressed = group.state === "regressed";
    const isNewPlace = this.#memory.isNews(`place ${error.key.place}`, FORGET_AFTER);
    if (!this.#memory.isNews(`error ${episodeOf(group)}`, FORGET_AFTER)) return undefined;
    const isRecent = (since: number): boolean => time - since < FIRST_WAIT;
    if (hasRegressed && isRecent(group.stateSince)) {
      const headline = `${notice.headline}, a regression`;
      return { ...notice, headline, past: `was resolved, and is back${inRelease(release)}` };
    }
    const past = isRecent(group.first)
      ? `new${inRelease(release)}`
      : `here again${inRelease(release)}: ${tally(group)}`;
    // Its message may be a user's text, of which there is no end.
    return isNewPlace ? { ...notice, past } : { ...notice, past, icon: "⚪", silent: true };
  }

  #asSurge({ entry, updates }: Sighting, group: ErrorGroup, notice: Notice): Notice | undefined {
    if (notice.silent || entry.type === undefined) return undefined;
    const { time, userId } = entry;
    const earlier = this.#hits.get(group.id) ?? [];
    const others = earlier.filter((hit) => hit.updates !== updates && time - hit.time < SURGE.within);
    const hits = [...others, { time, userId, updates }].slice(-SURGE.failures);
    this.#hits.set(group.id, hits);
    const among = updates - (hits[0]?.updates ?? updates) + 1;
    const users = new Set(hits.map((hit) => hit.userId)).size;
    if (hits.length < SURGE.failures || among >= 2 * SURGE.failures || users < SURGE.users) return undefined;
    if (!this.#memory.isNews(`surge ${episodeOf(group)}`, FORGET_AFTER)) return undefined;
    // One that hit most updates from the start has just rung, unless its place was known.
    const rangAt = this.#memory.read<number>(`rang ${entry.error.key.place}`);
    if (rangAt !== undefined && time - rangAt < FIRST_WAIT) return undefined;
    const headline = `a known error now hits most updates, ${hits.length} of the last ${Math.max(among, hits.length)}`;
    return { ...notice, headline, past: tally(group) };
  }

  #countLater(id: string, notice: Notice, delay: number): void {
    this.#owed.set(id, notice);
    this.#agenda.after(delay, () => this.#count(id));
  }

  #count(id: string): void {
    const notice = this.#owed.get(id);
    this.#owed.delete(id);
    const group = this.#memory.group(id);
    if (notice === undefined || group === undefined || group.state === "muted") return;
    const now = Date.now();
    const unknown = { count: 0, time: group.first, wait: FIRST_WAIT };
    const noted = this.#memory.read<Told>(`told ${id}`);
    const told = noted ?? unknown;
    const more = group.count - told.count;
    if (more <= 0) return;
    if (now < told.time + told.wait) return void this.#countLater(id, notice, told.time + told.wait - now);
    const next = { count: group.count, time: now, wait: nextWait(told.wait) };
    // A replica may have given the count since it was read.
    const isAsRead = (held: Told = unknown) => held.time === told.time;
    if (!this.#memory.replaceIf<Told>(`told ${id}`, isAsRead, next, noted)) return;
    const steps = new Map(group.handlers.map(({ name, count }) => [name, count]));
    const { group: shownId, link } = notice;
    const counted = { ...repeats(notice, more, now - told.time, steps), group: shownId, link };
    const advice = counted.advice && `In all: ${counted.advice}`;
    this.#post.send(group.bot, { ...counted, advice, past: tally(group) });
  }
}

/** Each regression begins the story of an error anew. */
export function episodeOf({ id, state, stateSince }: ErrorGroup): string {
  return state === "regressed" ? `${id} ${stateSince}` : id;
}
