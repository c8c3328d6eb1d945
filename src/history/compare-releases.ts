import { overlaps } from "./match.js";
import type { Readable, Release, Scope } from "./query.js";

/** A release with fewer updates says too little about the next. */
const LEAST_UPDATES = 100;
/** Standard errors between two shares. Chance gives so many about once in a hundred times. */
const CONFIDENCE = 2.6;
/** A percentile is an estimate, so a change must be by this factor, and by this many ms. */
const NOTABLE = { factor: 1.5, time: 200 };

export type Change = "worse" | "better" | "same";

/** How a release compares with the one before it. */
export interface Comparison {
  readonly release: string;
  /** Both are absent where either release has had too little traffic. */
  readonly failures?: Change | undefined;
  readonly firstReply?: Change | undefined;
}

export interface ComparedRelease extends Release {
  /** Beside the bot's release before it. */
  readonly beside?: Comparison | undefined;
}

/** Those that ran within the scope, newest first, each with its bot's release before it. Figures are for their whole lives. */
export async function releasePairs(
  history: Readable,
  scope: Scope,
): Promise<{ release: Release; before: Release | undefined }[]> {
  const releases = await history.query("releases", { bot: scope.bot });
  return releases
    .map((release, index) => ({
      release,
      before: releases.slice(0, index).findLast(({ bot }) => bot === release.bot),
    }))
    .filter(({ release }) => overlaps(release, scope))
    .reverse();
}

export function compareReleases(newer: Release, older: Release): Comparison {
  const { release } = older;
  if (Math.min(newer.updates, older.updates) < LEAST_UPDATES) return { release };
  return {
    release,
    failures: changeInFailures(newer, older),
    firstReply: changeInTime(newer.firstReply.p95, older.firstReply.p95),
  };
}

/** The z-test for two proportions. */
function changeInFailures(newer: Release, older: Release): Change {
  const pooled = (newer.failures + older.failures) / (newer.updates + older.updates);
  const noise = Math.sqrt(pooled * (1 - pooled) * (1 / newer.updates + 1 / older.updates));
  const rise = newer.failureShare - older.failureShare;
  return Math.abs(rise) <= CONFIDENCE * noise ? "same" : rise > 0 ? "worse" : "better";
}

function changeInTime(newer: number | undefined, older: number | undefined): Change | undefined {
  if (newer === undefined || older === undefined) return undefined;
  const [low, high] = [Math.min(newer, older), Math.max(newer, older)];
  if (high < low * NOTABLE.factor || high - low < NOTABLE.time) return "same";
  return newer > older ? "worse" : "better";
}
