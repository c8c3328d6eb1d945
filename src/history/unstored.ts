import { limits } from "../util/limits.js";
import type { FailureEntry, UpdateEntry } from "./entry.js";
import { entryMatches, newestPage, pageOfUpdates, updateMatcher } from "./match.js";
import type { Answer, Ask, ListedEntry, QueryName, Readable } from "./query.js";

/** What is known and not in a store, such as the updates in progress. */
export interface Unstored {
  readonly updates: readonly UpdateEntry[];
  readonly entries?: readonly ListedEntry[];
}

/** The answer of `store`, with what is not in it yet. Where both have an entry, the store's counts. */
export async function queryWith<Name extends QueryName>(
  store: Readable,
  { updates, entries = [] }: Unstored,
  name: Name,
  ask: Ask<Name>,
): Promise<Answer<Name>> {
  if (name === "updates") return (await withUpdates(store, updates, ask as Ask<"updates">)) as Answer<Name>;
  if (name === "entries") return (await withEntries(store, entries, ask as Ask<"entries">)) as Answer<Name>;
  const stored = await store.query(name, ask);
  const update = name === "update" && !stored && updates.find(({ id }) => id === (ask as Ask<"update">).id);
  return update ? ({ ...update, failures: await failuresOf(store, update.id) } as Answer<Name>) : stored;
}

async function withUpdates(
  store: Readable,
  updates: readonly UpdateEntry[],
  ask: Ask<"updates">,
): Promise<Answer<"updates">> {
  // A store has none that are running, and would look through all of its updates to find that out.
  const stored =
    ask.outcome === "running" ? { updates: [], next: undefined } : await store.query("updates", ask);
  // How long they take is not known, so only the order `newest` has a place for them.
  if (ask.group !== undefined || (ask.order ?? "newest") !== "newest") return stored;
  const added = updates.filter(isNewTo(stored.updates, stored.next)).filter(updateMatcher(ask));
  const page = pageOfUpdates([...stored.updates, ...added], ask);
  return { updates: page.updates, next: page.next ?? stored.next };
}

async function withEntries(
  store: Readable,
  entries: readonly ListedEntry[],
  ask: Ask<"entries">,
): Promise<Answer<"entries">> {
  const stored = await store.query("entries", ask);
  const added = entries
    .filter((entry) => entryMatches(entry, ask))
    .filter(isNewTo(stored.entries, stored.next));
  if (added.length === 0) return stored;
  const { rows, next } = newestPage([...stored.entries, ...added], ask);
  return { entries: rows, next: next ?? stored.next };
}

/** Whether a row belongs on a page that lacks it. */
function isNewTo(page: readonly { id: string }[], next = ""): (row: { id: string }) => boolean {
  return ({ id }) => id > next && !page.some((one) => one.id === id);
}

async function failuresOf(store: Readable, update: string): Promise<FailureEntry[]> {
  const { entries } = await store.query("entries", { kind: "failure", update, limit: limits.errorsOfUpdate });
  return entries.reverse() as FailureEntry[];
}
