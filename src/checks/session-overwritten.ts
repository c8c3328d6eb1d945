import type { Check, CheckedBot, InFlightUpdate } from "../core/adapter-api.js";
import { limits } from "../util/limits.js";
import { LruMap } from "../util/lru-map.js";
import { isObject, read } from "../util/values.js";
import { blaming, stepOf, subject } from "./culprit.js";

/** A larger number is a time or an id, which is set and not counted up. */
const LARGEST_COUNT = 1e9;

/** One update's use of a session. Copies are made only once it has a rival, so an update on its own costs none. */
interface Use {
  /** Whether another update has had the session at the same time. */
  hasRival: boolean;
  /** The object that it was given. */
  loaded?: unknown;
  /** A copy of that, from before the bot's code got it. */
  before?: unknown;
  /** The last rival that stored the session after this one had loaded it. */
  missed?: { readonly loaded: unknown; readonly before: unknown; readonly stored: unknown };
}

/** Two updates have a session at once, and the one that ends last stores its copy over the other's change. */
export function sessionOverwritten(bot: CheckedBot): Check {
  const open = new LruMap<string, Set<Use>>(limits.followedByCheck);

  return {
    sessionOpened(update, key) {
      const uses = open.peek(key) ?? new Set<Use>();
      const use: Use = { hasRival: uses.size > 0 };
      if (uses.size === 0) open.set(key, uses);
      for (const rival of uses) rival.hasRival = true;
      if (uses.size < limits.rivalUpdates) uses.add(use);
      return {
        read(session) {
          use.loaded = session;
          if (use.hasRival) use.before = copyOf(session);
        },
        closed(saved) {
          uses.delete(use);
          if (uses.size === 0 && open.peek(key) === uses) open.delete(key);
          const stored = use.hasRival && saved ? copyOf(saved.session) : undefined;
          if (stored === undefined) return;
          if (overwrites(use, stored)) warn(bot, update);
          for (const rival of uses) rival.missed = { loaded: use.loaded, before: use.before, stored };
        },
      };
    },
  };
}

function overwrites({ loaded, before, missed }: Use, stored: unknown): boolean {
  // The default storage gives both the same object. To replace a session without reading it is a reset.
  if (missed === undefined || loaded === undefined || loaded === missed.loaded) return false;
  const base = missed.before ?? before;
  return base !== undefined && isLost(base, missed.stored, stored);
}

/** Whether the change from `base` to `first` would have lasted, had the update that stores `last` waited for it. */
function isLost(base: unknown, first: unknown, last: unknown): boolean {
  if (isSame(base, first)) return false;
  if (isSame(base, last)) return true;
  if (Array.isArray(first) && Array.isArray(last)) {
    const length = Array.isArray(base) ? base.length : 0;
    return first.length > length && last.length > length;
  }
  if (isObject(first) && isObject(last))
    return Object.keys(first).some((key) => isLost(read(base, key), first[key], last[key]));
  // Where both set a word, a flag or a time, the last would have won anyway.
  return [first, last].every((value) => typeof value === "number" && Math.abs(value) < LARGEST_COUNT);
}

function isSame(one: unknown, other: unknown): boolean {
  return JSON.stringify(one) === JSON.stringify(other);
}

/** Nothing for a session that is too large, or is no JSON. */
function copyOf(session: unknown): unknown {
  try {
    const text = JSON.stringify(session);
    return text.length <= limits.sessionLength ? JSON.parse(text) : undefined;
  } catch {
    return undefined;
  }
}

function warn(bot: CheckedBot, update: InFlightUpdate): void {
  const step = stepOf(update);
  bot.warn(
    "session_overwritten",
    `${subject(step)} stored its copy of a session over a change that another update of the same chat had ` +
      "made meanwhile, so that change is lost. Install sequentialize() of @grammyjs/runner before session(), " +
      "with the same key.",
    blaming(step, update),
  );
}
