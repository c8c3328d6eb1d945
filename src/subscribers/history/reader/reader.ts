import { type ComparedRelease, compareReleases, releasePairs } from "../../../history/compare-releases.js";
import type { FailureEntry, PaymentEntry, VerdictEntry, WarningEntry } from "../../../history/entry.js";
import type { ErrorGroup } from "../../../history/error-groups.js";
import { type Folder, openFolder } from "../../../history/folder.js";
import type { Scope, Usage } from "../../../history/query.js";
import { stamp } from "../../../history/stamp.js";
import { type HistoryStatus, statusOf } from "../../../history/status.js";
import type { Forgotten, Store } from "../../../history/store.js";
import { checkOptions, describeValue } from "../../../options/check.js";
import { limits } from "../../../util/limits.js";
import { unquote } from "../../../util/text.js";
import { DEFAULT_PATH, type HistoryOptions, historyRules } from "../options.js";
import {
  type ListOptions,
  listRules,
  type PageOptions,
  pageRules,
  scopeOf,
  type UpdatesOptions,
  updatesRules,
  userRule,
} from "./options.js";
import {
  type ErrorSummary,
  errorSummary,
  type UpdateSummary,
  updateSummary,
  type WholeError,
  type WholeUpdate,
  wholeError,
  wholeUpdate,
} from "./shapes.js";

const DAY = 86_400_000;
const ROWS = { page: 50, runs: 5, examples: 5, recent: 5 };

/** What happened in the range that `status()` was given, or else in the last 24 hours. */
export interface Recent {
  readonly since: number;
  readonly until?: number | undefined;
  readonly updates: number;
  readonly failures: number;
  /** The groups that occurred and are not muted, latest first. */
  readonly errors: readonly ErrorSummary[];
  /** The latest of each code and handler. */
  readonly warnings: readonly Pick<WarningEntry, "time" | "bot" | "code" | "handler" | "message">[];
  readonly payments: Readonly<Record<PaymentEntry["state"], number>>;
}

/** The folder that a path means: the one given, else the bot's variable, else the default. */
export function historyPath(given: string | undefined, env = process.env): string {
  return given ?? (unquote(env.GRAMSCOPE_HISTORY_PATH ?? "") || DEFAULT_PATH);
}

/**
 * Opens a history for reading, whether or not its bot runs. It rejects if there is none.
 *
 * @example
 * const history = await openHistory({ path: ".gramscope" });
 * const { updates } = await history.updates({ user: 123, since: "yesterday" });
 * await history.close();
 */
export async function openHistory(options: Pick<HistoryOptions, "path"> = {}): Promise<HistoryReader> {
  checkOptions("openHistory()", options, { path: historyRules.path });
  const path = historyPath(options.path);
  const folder = openFolder(path, "read");
  try {
    await folder.query("notes", { prefix: "none" });
  } catch (error) {
    await folder.close();
    throw error;
  }
  return new HistoryReader(folder, () => openFolder(path, "edit"));
}

/**
 * Has a method for each command of `gramscope`, which resolves to what that prints with `--json`.
 *
 * @example
 * const history: HistoryReader = await openHistory();
 */
export class HistoryReader {
  readonly #folder: Folder;
  readonly #openForEdit: () => Store;

  /** Use `openHistory`. */
  constructor(folder: Folder, openForEdit: () => Store) {
    this.#folder = folder;
    this.#openForEdit = openForEdit;
  }

  /** `limit` is for the runs. */
  async status(options: ListOptions = {}): Promise<HistoryStatus & { recent: Recent }> {
    checkOptions("status()", options, listRules);
    const scope = scopeOf(options);
    const status = await statusOf(this.#folder, { ...scope, limit: options.limit ?? ROWS.runs });
    const since = scope.since ?? (scope.until ?? Date.now()) - DAY;
    return { ...status, recent: await this.#recent({ ...scope, since }) };
  }

  async updates(options: UpdatesOptions = {}): Promise<{ updates: UpdateSummary[]; next: string | null }> {
    checkOptions("updates()", options, updatesRules);
    const {
      user,
      chat,
      handler,
      outcome,
      error,
      noReply,
      payments,
      slowest,
      search,
      from,
      limit = ROWS.page,
    } = options;
    const { updates, next = null } = await this.#folder.query("updates", {
      ...{
        ...scopeOf(options),
        userId: user,
        chatId: chat,
        handler,
        outcome,
        noReply,
        payments,
        search,
        from,
        limit,
      },
      group: error && (await this.#group(error)).id,
      order: slowest ? "duration" : "newest",
    });
    return { updates: updates.map(updateSummary), next };
  }

  /** By Telegram's id, which gives the latest delivery, or by the `id` of its entry. */
  async update(id: number | string, options: Pick<ListOptions, "bot"> = {}): Promise<WholeUpdate> {
    checkOptions("update()", options, { bot: listRules.bot });
    const ask = { bot: options.bot, updateId: Number(id), limit: ROWS.page };
    const namesakes = /^\d{1,15}$/.test(String(id)) ? (await this.#folder.query("updates", ask)).updates : [];
    const [entryId = String(id), ...others] = namesakes.map((update) => update.id);
    const update = await this.#folder.query("update", { id: entryId });
    if (update) return wholeUpdate(update, others);
    throw new RangeError(
      `There is no update ${describeValue(String(id))} in the history. It may have been pruned, or have come while the history was off.`,
    );
  }

  /** Regressed and open groups first, and then the latest. `count` and `users` are for a group's whole life. */
  async errors(options: PageOptions = {}): Promise<{ errors: ErrorSummary[]; next: string | null }> {
    checkOptions("errors()", options, pageRules);
    const groups = await this.#groups(scopeOf(options));
    const start = Number(options.from) || 0;
    const end = start + (options.limit ?? ROWS.page);
    return {
      errors: groups.slice(start, end).map(errorSummary),
      next: groups.length > end ? String(end) : null,
    };
  }

  /** One group, with its stack and examples. The start of an id is enough. */
  async error(id: string): Promise<{ errors: [WholeError] }> {
    const group = await this.#group(id);
    const { entries } = await this.#folder.query("entries", {
      kind: "failure",
      group: group.id,
      limit: ROWS.examples,
    });
    return { errors: [wholeError(group, entries as FailureEntry[])] };
  }

  resolve(id: string): Promise<ErrorSummary> {
    return this.#judge(id, "resolved");
  }

  mute(id: string): Promise<ErrorSummary> {
    return this.#judge(id, "muted");
  }

  reopen(id: string): Promise<ErrorSummary> {
    return this.#judge(id, "open");
  }

  /** Newest first. */
  async releases(options: ListOptions = {}): Promise<{ releases: ComparedRelease[] }> {
    checkOptions("releases()", options, listRules);
    const pairs = (await releasePairs(this.#folder, scopeOf(options))).slice(0, options.limit ?? ROWS.page);
    return {
      releases: pairs.map(({ release, before }) => ({
        ...release,
        beside: before && compareReleases(release, before),
      })),
    };
  }

  /** `limit` is for the commands and the days, of which it keeps the latest. */
  async usage(options: ListOptions = {}): Promise<Usage> {
    checkOptions("usage()", options, listRules);
    const { commands, days, ...people } = await this.#folder.query("usage", scopeOf(options));
    const { limit = limits.rowsOfPage } = options;
    return { ...people, commands: commands.slice(0, limit), days: days.slice(-limit) };
  }

  /** Removes a user for good, and tells how much that was. */
  async forget(options: { user: number }): Promise<Forgotten> {
    checkOptions("forget()", options, { user: { ...userRule, required: true } });
    return this.#edit((store) => store.forget(options.user));
  }

  close(): Promise<void> {
    return this.#folder.close();
  }

  async #recent(scope: Scope & { since: number }): Promise<Recent> {
    const latest = async <Listed>(kind: "warning" | "payment"): Promise<Listed[]> =>
      (await this.#folder.query("entries", { ...scope, kind, limit: limits.rowsOfPage })).entries as Listed[];
    const totals = await this.#folder.query("totals", { ...scope, series: "update" });
    const sum = (key: string): number => totals.reduce((all, { counts }) => all + (counts[key] ?? 0), 0);
    const warnings = new Map<string, Recent["warnings"][number]>();
    for (const { time, bot, code, level, handler, message } of await latest<WarningEntry>("warning")) {
      const key = [bot, code, handler].join("\n");
      if (level === "warn" && !warnings.has(key)) warnings.set(key, { time, bot, code, handler, message });
    }
    const payments = { confirmed: 0, failed: 0, unconfirmed: 0 };
    for (const { state } of await latest<PaymentEntry>("payment")) payments[state]++;
    const groups = (await this.#groups(scope)).filter(
      ({ state }) => state === "open" || state === "regressed",
    );
    return {
      since: scope.since,
      until: scope.until,
      updates: sum("count"),
      failures: sum("failures"),
      errors: groups.slice(0, ROWS.recent).map(errorSummary),
      warnings: [...warnings.values()].slice(0, ROWS.recent),
      payments,
    };
  }

  async #groups(scope: Scope): Promise<ErrorGroup[]> {
    const rank = ({ state }: ErrorGroup): number => ["regressed", "open", "resolved", "muted"].indexOf(state);
    return (await this.#folder.query("groups", scope)).sort((a, b) => rank(a) - rank(b) || b.last - a.last);
  }

  async #group(id: string): Promise<ErrorGroup> {
    const start = String(id).trim().toLowerCase().replace(/^#/, "");
    const [group, another] = (await this.#folder.query("groups", {})).filter(
      (one) => start && one.id.startsWith(start),
    );
    if (group && !another) return group;
    const problem = group ? "More than one error group begins with" : "There is no error group";
    throw new RangeError(`${problem} ${describeValue(String(id))}. "gramscope errors" lists them.`);
  }

  async #judge(id: string, state: VerdictEntry["state"]): Promise<ErrorSummary> {
    const { id: group, bot } = await this.#group(id);
    // The release of the process that judges tells nothing of the bot's.
    const verdict = {
      kind: "verdict",
      ...stamp({ bot, time: Date.now() }),
      release: undefined,
      group,
      state,
    } as const;
    await this.#edit((store) => store.append({ entries: [verdict], rollups: [] }));
    return errorSummary(await this.#group(group));
  }

  async #edit<T>(change: (store: Store) => Promise<T>): Promise<T> {
    const store = this.#openForEdit();
    try {
      return await change(store);
    } finally {
      await store.close();
    }
  }
}
