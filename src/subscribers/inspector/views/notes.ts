import type { LifeEntry } from "../../../history/entry.js";
import type { Readable } from "../../../history/query.js";
import { limits } from "../../../util/limits.js";
import { LruMap } from "../../../util/lru-map.js";
import { cutBytes } from "../../../util/text.js";
import type { BotNotes } from "../protocol.js";

/** How many life entries are read at most, and how many of each bot's are remembered. */
const LATEST = 1000;
const OF_BOT = 40;
/** Milliseconds. Another process's entries reach the store a little late. */
const OVERLAP = 10_000;

/** What the bots' life entries tell of them. After the first time, it reads only the new ones. */
export class LifeNotes {
  readonly #steps = new LruMap<string, LifeEntry[]>(limits.rememberedBots);
  #readAt: number | undefined;

  async refresh(history: Readable): Promise<void> {
    const now = Date.now();
    const since = this.#readAt && Math.min(this.#readAt, now) - OVERLAP;
    const { entries } = await history.query("entries", { kind: "life", since, limit: LATEST });
    this.#readAt = now;
    for (const entry of (entries as LifeEntry[]).reverse()) {
      const key = `${entry.instance} ${entry.bot}`;
      // A probe's answer can change each minute, and only the last one matters.
      const others = (this.#steps.get(key) ?? []).filter(
        ({ id, step }) => id !== entry.id && (step !== "webhook" || entry.step !== step),
      );
      this.#steps.set(key, [...others, entry].sort((a, b) => (a.id < b.id ? -1 : 1)).slice(-OF_BOT));
    }
  }

  of(instance: string, bot: string): BotNotes {
    let notes: BotNotes = {};
    for (const entry of this.#steps.peek(`${instance} ${bot}`) ?? [])
      notes = { ...notes, ...noteOf(entry, notes) };
    return notes;
  }
}

/** What one step of a bot's life changes in its notes. */
function noteOf(entry: LifeEntry, before: BotNotes): BotNotes {
  switch (entry.step) {
    case "health":
      return {
        stuckIn: entry.handler,
        ...((entry.state === "starting" || entry.networkError) && { trouble: entry.networkError }),
        ...((entry.state === "starting" || entry.state === "stopped") && { failingSince: undefined }),
        // A poll that hangs, or a handler that holds the polls up, makes no poll fail.
        ...(entry.state === "stalled" && {
          failingSince: before.failingSince ?? entry.time,
          stalledBy: entry.cause,
        }),
      };
    case "receiving":
      return { webhookError: entry.webhookError, ...(entry.receiving && recovery(entry, before)) };
    case "polls":
      if (entry.errorMessage === undefined) return recovery(entry, before);
      return { trouble: entry.errorMessage, failingSince: before.failingSince ?? entry.time };
    case "shutdown":
      return { trouble: entry.error && cutBytes(entry.error.errorMessage, limits.headlineBytes) };
    case "webhook":
      return { webhook: entry };
    default:
      return {};
  }
}

function recovery(
  { time: until }: LifeEntry,
  { failingSince: since, trouble, stalledBy, outage }: BotNotes,
): BotNotes {
  const why = trouble ?? (stalledBy && `It was stalled, with the cause ${stalledBy}.`);
  return {
    stalledBy: undefined,
    trouble: undefined,
    failingSince: undefined,
    outage: since === undefined ? outage : { since, until, why },
  };
}
