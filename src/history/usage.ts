import type { Writable } from "../util/values.js";
import type { BlockEntry, UpdateEntry } from "./entry.js";
import type { Ask, Total, Usage, UsageDay } from "./query.js";
import type { Rows } from "./store.js";

// Who used a bot, and when. Every store keeps these rows and counts them here, so they agree.

const DAY = 86_400_000;
/** Activity is kept to the half hour, on which nearly every time zone begins its day. */
const HALF_HOUR = 1_800_000;

/** A user, or a group if its id is negative. */
export interface Visitor {
  readonly id: number;
  readonly bot: string;
  /** Absent if only a refused call tells of them. */
  readonly first?: number | undefined;
  readonly last: number;
  /** For each UTC day since 1970, one bit for each half hour with an update. */
  readonly active: readonly (readonly [day: number, bits: number])[];
  readonly blockedSince?: number | undefined;
  /** When it was last learnt whether they block the bot. */
  readonly checked?: number | undefined;
}

type Draft = Writable<Visitor>;

/** The keys of one id sort side by side. */
export const visitorKey = (id: number, bot: string): string => `${id} ${bot}`;

/** Notes an update's user and group, and lets go of their days before `keepFrom`. */
export function noteVisit(visitors: Rows<Visitor>, update: UpdateEntry, keepFrom = 0): void {
  const { bot, time, type, userId, chatId, chatType } = update;
  if (chatId !== undefined && (chatType === "group" || chatType === "supergroup"))
    change(visitors, chatId, bot, (group) => addActivity(group, time, keepFrom));
  // Blocking a bot is no use of it.
  if (userId === undefined || userId < 0 || type === "my_chat_member") return;
  // The bot may not have asked Telegram for unblocks, and only one who has unblocked it can write to it.
  const wrote = type === "message" && chatId === userId;
  change(visitors, userId, bot, (user) => {
    if (wrote) setBlock(user, false, time);
    addActivity(user, time, keepFrom);
  });
}

export function noteBlock(visitors: Rows<Visitor>, { userId, bot, blocked, time }: BlockEntry): void {
  change(visitors, userId, bot, (user) => setBlock(user, blocked, time));
}

function change(visitors: Rows<Visitor>, id: number, bot: string, how: (draft: Draft) => void): void {
  const key = visitorKey(id, bot);
  const before: Partial<Visitor> = visitors.get(key) ?? {};
  const { first, last = 0, active = [], blockedSince, checked } = before;
  const draft = { id, bot, first, last, active, blockedSince, checked };
  how(draft);
  visitors.set(key, draft);
}

function setBlock(user: Draft, blocked: boolean, time: number): void {
  const { checked = 0, blockedSince = time } = user;
  // An update's entry comes at its end, after a refusal of its own reply.
  if (time < checked || (time === checked && !blocked && user.blockedSince === time)) return;
  user.last = Math.max(user.last, time);
  user.checked = time;
  user.blockedSince = blocked ? blockedSince : undefined;
}

function addActivity(visitor: Draft, time: number, keepFrom: number): void {
  const today = Math.floor(time / DAY);
  const bit = 2 ** Math.floor((time % DAY) / HALF_HOUR);
  const bits = visitor.active.find(([day]) => day === today)?.[1] ?? 0;
  const others = visitor.active.filter(([day]) => day !== today && (day + 1) * DAY > keepFrom);
  visitor.first = Math.min(visitor.first ?? time, time);
  visitor.last = Math.max(visitor.last, time);
  visitor.active = [...others, [today, Math.floor(bits / bit) % 2 === 1 ? bits : bits + bit]];
}

/** Counts people in a scope. One who uses two bots is one person, so give it the rows in the order of their keys. */
export class UsageCount {
  readonly #ask: Ask<"usage">;
  readonly #dayOf: (time: number) => string;
  readonly #all = { users: 0, newUsers: 0, blocked: 0, groups: 0 };
  readonly #days = new Map<string, Writable<UsageDay>>();
  #ofOne: Visitor[] = [];

  constructor(ask: Ask<"usage">) {
    this.#ask = ask;
    this.#dayOf = calendar(ask.timeZone);
  }

  add(visitor: Visitor): void {
    if ((this.#ask.bot ?? visitor.bot) !== visitor.bot) return;
    if (this.#ofOne[0]?.id !== visitor.id) this.#countOne();
    this.#ofOne.push(visitor);
  }

  /** `commands` are the totals of that series. */
  result(commands: readonly Total[]): Usage {
    this.#countOne();
    const counts = new Map<string, number>();
    for (const total of commands)
      counts.set(total.name, (counts.get(total.name) ?? 0) + (total.counts.count ?? 0));
    return {
      ...this.#all,
      commands: Array.from(counts, ([command, count]) => ({ command, count })).sort(
        (a, b) => b.count - a.count || (a.command < b.command ? -1 : 1),
      ),
      days: [...this.#days.values()].sort((a, b) => (a.day < b.day ? -1 : 1)),
    };
  }

  #countOne(): void {
    const rows = this.#ofOne;
    this.#ofOne = [];
    const activeDays = new Set(rows.flatMap((row) => this.#activeTimes(row)).map(this.#dayOf));
    if ((rows[0]?.id ?? 0) < 0) {
      this.#count("groups", activeDays);
      return;
    }
    const { since = 0, until = Number.MAX_SAFE_INTEGER } = this.#ask;
    const isInScope = (time = -1): boolean => time >= since && time <= until;
    const first = Math.min(...rows.map((row) => row.first ?? Infinity));
    const block = rows.map(({ blockedSince }) => blockedSince).find((time) => isInScope(time));
    this.#count("users", activeDays);
    if (activeDays.size > 0 && isInScope(first)) this.#count("newUsers", new Set([this.#dayOf(first)]));
    if (block !== undefined) this.#count("blocked", new Set([this.#dayOf(block)]));
  }

  #count(what: Exclude<keyof UsageDay, "day">, days: ReadonlySet<string>): void {
    if (days.size > 0) this.#all[what]++;
    for (const day of days) {
      const counts = this.#days.get(day) ?? { day, users: 0, newUsers: 0, blocked: 0, groups: 0 };
      counts[what]++;
      this.#days.set(day, counts);
    }
  }

  /** The start of each half hour with an update that overlaps the scope. */
  #activeTimes({ active, first = Infinity, last }: Visitor): number[] {
    const { since = -Infinity, until = Infinity } = this.#ask;
    if (last < since || first > until) return [];
    const times = [];
    for (const [day, bits] of active) {
      for (let rest = bits, time = day * DAY; rest > 0; rest = Math.floor(rest / 2), time += HALF_HOUR)
        if (rest % 2 === 1 && time + HALF_HOUR > since && time <= until) times.push(time);
    }
    return times;
  }
}

/** Gives the date of a time's half hour, as `2026-12-31`. */
export function calendar(timeZone: string | undefined): (time: number) => string {
  const format = timeZone && new Intl.DateTimeFormat("sv", { timeZone, dateStyle: "short" });
  const local = (date: Date): string =>
    new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 10);
  const known = new Map<number, string>();
  return (time) => {
    const start = time - (time % HALF_HOUR);
    const day = known.get(start) ?? (format ? format.format(start) : local(new Date(start)));
    known.set(start, day);
    return day;
  };
}
