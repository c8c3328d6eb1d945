import type { Entry, FailureEntry } from "./entry.js";
import type { ErrorGroup } from "./error-groups.js";
import { overlaps } from "./match.js";
import type { Release, Scope, Total } from "./query.js";
import { emptyTally, type Rollup } from "./rollup.js";
import type { Rows } from "./store.js";
import { timesOf } from "./timings.js";

// When each release and each process was seen to run. Every store keeps these rows, so they agree.

export interface SeenRelease {
  readonly bot: string;
  readonly release: string;
  readonly first: number;
  readonly last: number;
}

export interface SeenProcess {
  readonly first: number;
  readonly last: number;
  /** Its release names its very code, which a package's version does not. */
  readonly isExact: boolean;
}

export class Sightings {
  readonly #releases: Rows<SeenRelease>;
  readonly #processes: Rows<SeenProcess>;

  constructor(releases: Rows<SeenRelease>, processes: Rows<SeenProcess>) {
    this.#releases = releases;
    this.#processes = processes;
  }

  noteEntry(entry: Entry): void {
    // A verdict is a person's, and tells nothing of what ran.
    if (entry.kind === "verdict") return;
    const { bot, release, time } = entry;
    this.noteRelease({ bot, release, first: time, last: time });
    const key = keyOf(bot, entry.instance);
    const before = this.#processes.get(key);
    this.#processes.set(key, {
      first: Math.min(before?.first ?? time, time),
      last: Math.max(before?.last ?? time, time),
      isExact:
        before?.isExact || (entry.kind === "life" && entry.step === "start" && entry.releaseKind === "exact"),
    });
  }

  noteRelease({ bot, release, first, last }: Pick<Rollup, "bot" | "release" | "first" | "last">): void {
    if (release === undefined || last === 0) return;
    const key = keyOf(bot, release);
    const before = this.#releases.get(key) ?? { first, last };
    this.#releases.set(key, {
      bot,
      release,
      first: Math.min(before.first, first),
      last: Math.max(before.last, last),
    });
  }

  /** When the code that threw was first seen to run. Without an exact release, each process may have new code. */
  codeSince({ bot, instance, release, time }: FailureEntry): number {
    const own = this.#processes.get(keyOf(bot, instance));
    const seen = own?.isExact && release !== undefined ? this.#releases.get(keyOf(bot, release)) : own;
    return seen?.first ?? time;
  }
}

const keyOf = (bot: string, name: string): string => `${bot}\n${name}`;

/** `totals` are those of the series `update`, by release. */
export function listReleases(
  seen: readonly SeenRelease[],
  totals: readonly Total[],
  groups: readonly ErrorGroup[],
  scope: Scope,
): Release[] {
  const tallies = new Map(totals.map((total) => [keyOf(total.bot, total.release ?? ""), total]));
  return seen
    .filter((one) => overlaps(one, scope))
    .sort((a, b) => a.first - b.first)
    .map(({ bot, release, first, last }) => {
      const { counts, timings } = tallies.get(keyOf(bot, release)) ?? emptyTally();
      const { count: updates = 0, failures = 0 } = counts;
      return {
        release,
        bot,
        first,
        last,
        updates,
        failures,
        failureShare: updates === 0 ? 0 : failures / updates,
        firstReply: timesOf(timings),
        newErrors: groups.filter((group) => group.bot === bot && group.firstRelease === release).length,
      };
    });
}
