import type { Health, UpdatesMethod } from "../core/public.js";
import type { Entry, Evidence, FailureEntry, LifeStepOf, Outcome, UpdateEntry } from "./entry.js";
import type { ErrorGroup } from "./error-groups.js";
import type { Series, Tally } from "./rollup.js";
import type { Times } from "./timings.js";

// Queries and their answers are plain data, so they can cross a thread, and every store gets the same ones.

/** A field that is absent asks for nothing. Both times are included. */
export interface Scope {
  readonly bot?: string | undefined;
  readonly since?: number | undefined;
  readonly until?: number | undefined;
}

export interface Paging {
  readonly limit: number;
  /** The `next` of the page before. In the order `newest`, it may be the id of any entry to begin at. */
  readonly from?: string | undefined;
}

export interface UpdateFilter extends Scope {
  readonly instance?: string | undefined;
  readonly release?: string | undefined;
  readonly updateId?: number | undefined;
  readonly type?: string | undefined;
  readonly command?: string | undefined;
  readonly chatId?: number | undefined;
  readonly userId?: number | undefined;
  /** `failed` stands for `error`, `timeout` and `interrupted`. */
  readonly outcome?: Outcome | "failed" | undefined;
  /** Its handler, or any step that it ran. */
  readonly handler?: string | undefined;
  readonly method?: string | undefined;
  /** In place of `method`: an operation, as `labelOf` names it. */
  readonly operation?: string | undefined;
  /** Only where that very `handler` threw or captured an error, or that call failed. */
  readonly failed?: boolean | undefined;
  /** Only where that `handler` passed the update on, or halted it. */
  readonly diverted?: boolean | undefined;
  /** Only where a call, of `method` if that is given, failed for this reason. */
  readonly reason?: string | undefined;
  /** Only those whose query had no answer in time. */
  readonly unanswered?: boolean | undefined;
  /** The id of an error group. */
  readonly group?: string | undefined;
  readonly minDuration?: number | undefined;
  /** Only those that have ended with no reply to their user, not even a late one. */
  readonly noReply?: boolean | undefined;
  /** Only successful payments, whatever came of them. */
  readonly payments?: boolean | undefined;
  /** Words that must all occur in it. */
  readonly search?: string | undefined;
  /** For a reader who may not see content: the search does not look there. */
  readonly skipsContent?: boolean | undefined;
  /** Only those of other chats in which the bot called this one. */
  readonly sentTo?: number | undefined;
}

/** The last two put the longest first, and leave out an update that has no such time. */
export type UpdateOrder = "newest" | "duration" | "firstReply";

export interface UpdateDetail extends UpdateEntry {
  /** The first few, oldest first. */
  readonly failures: readonly FailureEntry[];
}

export type ListedEntry = Exclude<Entry, { kind: "update" | "sequel" | "block" }>;

export interface EntryFilter extends Scope {
  readonly kind: ListedEntry["kind"];
  /** Of a life entry, such as `start`. Of a failure, its handler or middleware. */
  readonly step?: string | undefined;
  readonly instance?: string | undefined;
  readonly group?: string | undefined;
  readonly userId?: number | undefined;
  /** The id of an update's entry. */
  readonly update?: string | undefined;
}

export interface Total extends Tally {
  readonly bot: string;
  readonly name: string;
  readonly release?: string | undefined;
}

/** Each figure counts people, or groups, once. Activity is known to the half hour. */
export interface Usage {
  readonly users: number;
  /** Those of them whom the history had not seen before. */
  readonly newUsers: number;
  /** Those who blocked the bot in that time, and have not unblocked it. */
  readonly blocked: number;
  readonly groups: number;
  /** The commonest first. */
  readonly commands: readonly { readonly command: string; readonly count: number }[];
  /** Oldest first. A day with nobody is left out. */
  readonly days: readonly UsageDay[];
}

export interface UsageDay extends Pick<Usage, "users" | "newUsers" | "blocked" | "groups"> {
  /** As `2026-12-31`. */
  readonly day: string;
}

export interface Release {
  readonly release: string;
  readonly bot: string;
  /** When it was first and last seen, in the scope or not. */
  readonly first: number;
  readonly last: number;
  readonly updates: number;
  /** Updates that failed, and their share from 0 to 1. */
  readonly failures: number;
  readonly failureShare: number;
  readonly firstReply: Times;
  /** Error groups that began in it. */
  readonly newErrors: number;
}

export interface Note {
  readonly key: string;
  readonly value: unknown;
  /** When it was last set. */
  readonly time: number;
}

export interface Queries {
  updates: {
    ask: UpdateFilter & Paging & { readonly order?: UpdateOrder | undefined };
    answer: { updates: UpdateEntry[]; next: string | undefined };
  };
  update: { ask: { readonly id: string }; answer: UpdateDetail | undefined };
  /** Up to this time, some updates have made room for others. Absent while all are there. */
  thinned: { ask: unknown; answer: number | undefined };
  /** Newest first. */
  entries: { ask: EntryFilter & Paging; answer: { entries: ListedEntry[]; next: string | undefined } };
  /** Those whose first and last times overlap the range, oldest first. */
  groups: { ask: Scope & { readonly id?: string | undefined }; answer: ErrorGroup[] };
  /** One for each bot and name, oldest first. A bucket that overlaps the range counts whole. */
  totals: {
    ask: Scope & { readonly series: Series; readonly byRelease?: boolean | undefined };
    answer: Total[];
  };
  /** One tally for each `step` from `since`, which must both be multiples of `SLOT`. */
  timeline: {
    ask: Pick<Scope, "bot"> & {
      readonly series: "update" | "failure" | "command";
      readonly name?: string | undefined;
      readonly since: number;
      readonly step: number;
      readonly points: number;
    };
    answer: Tally[];
  };
  /** Days are those of `timeZone`, such as `Europe/Kyiv`, or else of this process. */
  usage: { ask: Scope & { readonly timeZone?: string | undefined }; answer: Usage };
  /** In the order that they were first seen. */
  releases: { ask: Scope; answer: Release[] };
  /** In the order of their keys. */
  notes: { ask: { readonly prefix: string }; answer: Note[] };
  size: { ask: unknown; answer: { bytes: number; updates: number } };
}

export type QueryName = keyof Queries;
export type Ask<Name extends QueryName> = Queries[Name]["ask"];
export type Answer<Name extends QueryName> = Queries[Name]["answer"];

/** A bot of one process, as it was last. */
export interface BotLife extends Health {
  readonly start: LifeStepOf<"start">;
  readonly receiving: boolean;
  readonly username?: string | undefined;
  readonly method?: UpdatesMethod | undefined;
}

export interface LivingProcess extends Pick<Evidence, "memory" | "frozenFor"> {
  readonly instance: string;
  /** Another process gives only its first few. */
  readonly bots: readonly BotLife[];
}

/** Whatever answers queries. */
export interface Readable {
  /** The processes that exist now, which no entry can tell. A bare store lacks it. */
  living?(): LivingProcess[];
  query<Name extends QueryName>(name: Name, ask: Ask<Name>): Promise<Answer<Name>>;
}
