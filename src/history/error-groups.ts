import { limits } from "../util/limits.js";
import type { ErrorRecord, FailureEntry, VerdictEntry } from "./entry.js";

// What a failure or a verdict does to its group. Every store applies these, so they agree.

export type GroupState = "open" | "resolved" | "regressed" | "muted";

/** All occurrences of one error. */
export interface ErrorGroup {
  readonly id: string;
  readonly bot: string;
  readonly state: GroupState;
  /** When it came into that state. */
  readonly stateSince: number;
  readonly count: number;
  /** How many people have met it. */
  readonly users: number;
  /** The handlers and middleware that it came from, the commonest first. */
  readonly handlers: readonly GroupHandler[];
  readonly first: number;
  readonly last: number;
  readonly firstRelease?: string | undefined;
  readonly lastRelease?: string | undefined;
  /** The latest occurrence, and where that came from. */
  readonly error: ErrorRecord;
  readonly source: FailureEntry["source"];
  readonly step?: string | undefined;
  readonly inUpdates: boolean;
  /** Whether it has ended a process. */
  readonly crashed: boolean;
}

export interface GroupHandler {
  readonly name: string;
  readonly count: number;
  readonly site?: ErrorRecord["site"];
}

/** What only the store knows of a failure. */
export interface Circumstances {
  /** Whether its user had not met this error before. */
  readonly isNewUser: boolean;
  /** When the code that threw was first seen to run. */
  readonly codeSince: number;
}

export function withFailure(
  before: ErrorGroup | undefined,
  failure: FailureEntry & { readonly group: string },
  { isNewUser, codeSince }: Circumstances,
): ErrorGroup {
  const { time, release, error, source, step } = failure;
  // Code that was running when the error was resolved cannot have the fix.
  const regresses = before?.state === "resolved" && codeSince > before.stateSince;
  // Processes write side by side, so an older failure can come second.
  const latest =
    before && time < before.last ? before : { last: time, lastRelease: release, error, source, step };
  return {
    id: failure.group,
    bot: failure.bot,
    state: regresses ? "regressed" : (before?.state ?? "open"),
    stateSince: before && !regresses ? before.stateSince : time,
    count: (before?.count ?? 0) + 1,
    users: (before?.users ?? 0) + (isNewUser ? 1 : 0),
    handlers: withHandler(before?.handlers ?? [], failure),
    first: Math.min(before?.first ?? time, time),
    firstRelease: before ? before.firstRelease : release,
    last: latest.last,
    lastRelease: latest.lastRelease,
    error: latest.error,
    source: latest.source,
    step: latest.step,
    inUpdates: before?.inUpdates === true || failure.type !== undefined,
    crashed: before?.crashed === true || source === "crash",
  };
}

export function withVerdict(group: ErrorGroup, { state, time }: VerdictEntry): ErrorGroup {
  return { ...group, state, stateSince: time };
}

function withHandler(
  handlers: readonly GroupHandler[],
  { step, error }: FailureEntry,
): readonly GroupHandler[] {
  if (step === undefined) return handlers;
  const count = (handlers.find(({ name }) => name === step)?.count ?? 0) + 1;
  return [...handlers.filter(({ name }) => name !== step), { name: step, count, site: error.site }]
    .sort((a, b) => b.count - a.count)
    .slice(0, limits.handlersOfGroup);
}
