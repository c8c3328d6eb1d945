import type { CutShort, LifeStepOf } from "../../history/entry.js";
import type { ErrorGroup } from "../../history/error-groups.js";
import { shortRelease } from "../../util/commit.js";
import { counted, describeSpan } from "../../util/text.js";
import { updateLine } from "./describe.js";
import type { Notice } from "./notice.js";

// The wording of what only the history can tell.

/** Deaths of one bot's processes, each soon after the last. */
export interface Streak {
  readonly since: number;
  readonly last: number;
  readonly deaths: number;
  /** What they all had in common, if anything. */
  readonly updateId?: number | undefined;
  readonly step?: string | undefined;
  readonly error?: string | undefined;
}

/** What is on record against a process that ended and ran no code. */
export interface Suspicion {
  /** Milliseconds before its end at which its memory ran low. */
  readonly lowFor: number | undefined;
  /** The update that the process before it ended on too. */
  readonly repeated: CutShort | undefined;
}

export function inRelease(release: string | undefined): string {
  return release === undefined ? "" : ` in release ${shortRelease(release)}`;
}

export function ofRelease(release: string | undefined): string | undefined {
  return release && `Release ${shortRelease(release)}`;
}

/** Such as `41 times for 12 users since release 1.2.0`. */
export function tally({ count, users, firstRelease }: ErrorGroup): string {
  const people = users > 0 ? ` for ${counted(users, "user")}` : "";
  const since = firstRelease === undefined ? "in all" : `since release ${shortRelease(firstRelease)}`;
  return `${counted(count, "time")}${people} ${since}`;
}

export function failingExit(code: number): Notice {
  const advice = "Its own code ended the process. The reason may be in its output.";
  return { icon: "🔴", headline: `exited with code ${code}`, advice };
}

/** It gives the facts, and leaves the cause to the reader: any of these can also precede a deployment. */
export function vanished(
  { memory, frozenFor, oomKills, updates, interrupted, release }: LifeStepOf<"vanished">,
  { lowFor, repeated }: Suspicion,
  includeIds: boolean,
): Notice {
  const update = repeated ?? updates[0];
  const megabytes = (bytes: number): string => `${Math.round(bytes / 2 ** 20)} MB`;
  const circumstance = [
    oomKills && "as the system killed a process for lack of memory",
    lowFor !== undefined && `${describeSpan(lowFor)} after its memory ran low`,
    frozenFor !== undefined && `after standing still for ${describeSpan(frozenFor)}`,
    "twice in a row on one update",
  ].find(Boolean);
  const facts = [
    "It ended and ran no more code, as at a kill.",
    memory && `It last held ${megabytes(memory.rss)}, with ${megabytes(memory.heapUsed)} in the heap.`,
    interrupted > 0 && `That cut ${counted(interrupted, "update")} short.`,
  ];
  return {
    icon: "🔴",
    headline: `died ${circumstance}`,
    step: update?.step,
    advice: facts.filter(Boolean).join(" "),
    update: update && updateLine(update, includeIds),
    past: ofRelease(release),
  };
}

/** `latest` is the notice of its last death. */
export function loop(streak: Streak, restarts: number, latest: Notice): Notice {
  const { since, last, updateId, step, error } = streak;
  const each = [updateId !== undefined && `on update ${updateId}`, step && `in ${step}`].filter(Boolean);
  const always = each.length > 0 ? `, each time ${each.join(" ")}` : "";
  const { group, past, link } = latest;
  return {
    icon: "🔴",
    headline: `restarted ${restarts} times in ${describeSpan(last - since)}${always}`,
    error,
    advice:
      updateId === undefined
        ? "It is in a crash loop. You will hear when it stays up."
        : "Telegram delivers that update again at each start, so the loop may last until you mend the code.",
    ...(error !== undefined && { group, past, link }),
  };
}

export function stayedUp({ since, last, deaths }: Streak, upFor: number, release?: string): Notice {
  const after = deaths > 1 ? `, after ${deaths} deaths in ${describeSpan(last - since)}` : "";
  const headline = `has stayed up for ${describeSpan(upFor)}${after}`;
  return { icon: "🟢", headline, past: ofRelease(release), silent: true };
}
