import type { EntryOf, LifeEntry, WarningEntry } from "../../../history/entry.js";
import type { Readable } from "../../../history/query.js";
import { limits } from "../../../util/limits.js";
import { cutBytes } from "../../../util/text.js";
import type { BotNotes, Status, WarningRow } from "../protocol.js";
import type { Source } from "../source.js";

/** How many of the latest warnings are read, and as many life entries. */
const LATEST = 5000;

export async function status(source: Source): Promise<Status> {
  const { history, since, includeContent, slowAfter } = source;
  const [size, totals, types, groups, life, warnings] = await Promise.all([
    history.query("size", {}),
    history.query("totals", { series: "update" }),
    history.query("totals", { series: "type" }),
    history.query("groups", {}),
    oldestFirst(history, "life"),
    oldestFirst(history, "warning"),
  ]);
  const counts = new Map(totals.map(({ bot, counts }) => [bot, counts]));
  const notes = new Map<string, BotNotes>();
  for (const entry of life) notes.set(entry.bot, { ...notes.get(entry.bot), ...noteOf(entry) });
  return {
    since,
    now: Date.now(),
    includeContent,
    slowAfter,
    memory: {
      used: size.bytes + source.collectorBytes(),
      limit: source.maxBytes ?? 0,
      updates: size.updates,
    },
    bots: source.bots().map(({ bot, framework, username, method, state, cause, updatesInFlight }) => ({
      ...notes.get(bot),
      bot,
      framework,
      username,
      method,
      state,
      cause,
      updates: counts.get(bot)?.count ?? 0,
      failures: counts.get(bot)?.failures ?? 0,
      running: updatesInFlight,
    })),
    warnings: groupWarnings(warnings),
    faults: groups.length,
    types: [...new Set(types.map(({ name }) => name))].sort(),
  };
}

async function oldestFirst<Kind extends "life" | "warning">(
  history: Readable,
  kind: Kind,
): Promise<EntryOf<Kind>[]> {
  const { entries } = await history.query("entries", { kind, limit: LATEST });
  return entries.reverse() as EntryOf<Kind>[];
}

/** What one step of a bot's life changes in its notes. */
function noteOf(entry: LifeEntry): BotNotes {
  switch (entry.step) {
    case "health":
      return {
        stuckIn: entry.handler,
        ...((entry.state === "starting" || entry.networkError) && { trouble: entry.networkError }),
      };
    case "receiving":
      return { webhookError: entry.webhookError, ...(entry.receiving && { trouble: undefined }) };
    case "polls":
      return { trouble: entry.errorMessage && `The last poll failed: ${entry.errorMessage}` };
    case "shutdown":
      return { trouble: entry.error && cutBytes(entry.error.errorMessage, limits.headlineBytes) };
    case "webhook":
      return { webhook: entry };
    default:
      return {};
  }
}

function groupWarnings(entries: readonly WarningEntry[]): WarningRow[] {
  const rows = new Map<string, WarningRow>();
  for (const { bot, code, level, message, time } of entries) {
    const key = [bot, code, message].join("\n");
    const { count = 0, first = time } = rows.get(key) ?? {};
    rows.set(key, { bot, code, level, message, count: count + 1, first, last: time });
  }
  return [...rows.values()];
}
