import { bots } from "../../core/public.js";
import { activeHistory } from "../../history/active.js";
import type { PaymentEntry } from "../../history/entry.js";
import type { ErrorGroup } from "../../history/error-groups.js";
import type { Readable } from "../../history/query.js";
import { type BotSummary, type RunSummary, statusOf } from "../../history/status.js";
import { errorMessageOf } from "../../redaction/thrown.js";
import { describeAmount } from "../../telegram/money.js";
import { shortRelease } from "../../util/commit.js";
import { limits } from "../../util/limits.js";
import { counted, cut, printable } from "../../util/text.js";

const DAY = 86_400_000;
/** The most runs that are counted, and the payments that are read at a time. */
const RUNS = 200;
const PAGE = 500;

type State = Pick<BotSummary, "bot" | "username" | "state" | "receiving" | "cause" | "release">;

/**
 * Resolves to a few lines of plain text on the last 24 hours: each bot's state and release, and its users, updates,
 * failures, new errors, payments and restarts. Without the history it has only the state, and says so.
 *
 * @example
 * bot.command("status", async (ctx) => {
 *   if (ctx.from?.id === ADMIN) await ctx.reply(await summary());
 * });
 */
export async function summary(): Promise<string> {
  return (await summaryLines()).join("\n");
}

/** It never rejects. */
export async function summaryLines(onlyBot?: string): Promise<string[]> {
  const isMeant = ({ bot }: State): boolean => (onlyBot ?? bot) === bot;
  const history = activeHistory()?.reader;
  let lack = "For users, updates, errors, payments and restarts, turn on the history (GRAMSCOPE=history).";
  try {
    if (history) return await fromHistory(history, onlyBot);
  } catch (error) {
    lack = `The history cannot be read: ${errorMessageOf(error)}`;
  }
  const own = bots().filter(isMeant);
  return [...stateLines(own), lack];
}

async function fromHistory(history: Readable, bot: string | undefined): Promise<string[]> {
  const scope = { bot, since: Date.now() - DAY };
  const status = await statusOf(history, { ...scope, limit: RUNS });
  const { users, newUsers } = await history.query("usage", scope);
  const totals = await history.query("totals", { ...scope, series: "update" });
  const sum = (key: string): number => totals.reduce((all, { counts }) => all + (counts[key] ?? 0), 0);
  const people = `${counted(users, "user")}${newUsers > 0 ? ` (${newUsers} new)` : ""}`;
  return [
    ...stateLines(status.bots.filter(({ current }) => current)),
    `In 24 h: ${people}, ${counted(sum("count"), "update")}, ${sum("failures") || "none"} failed`,
    ...errorLines(await history.query("groups", scope), scope.since),
    paymentLine(await paymentsIn(history, scope)),
    restartLine(status.runs, scope.since),
  ].filter((line) => line !== undefined);
}

/** The ill come first. */
function stateLines(all: readonly State[]): string[] {
  if (all.length === 0) return ["No bot has started"];
  const shown = all
    .toSorted((a, b) => Number(a.receiving) - Number(b.receiving))
    .slice(0, limits.summary.bots);
  const lines = shown.map(({ bot, username, state, receiving, cause, release }) => {
    const name = username && /^\d+$/.test(bot) ? `@${username}` : bot;
    const notYet = state === "ready" ? "has started, and is not known to receive updates" : `is ${state}`;
    const how = receiving ? "receives updates" : notYet + (cause ? ` (${cause})` : "");
    return `${name} ${how}${release ? `, release ${shortRelease(release)}` : ""}`;
  });
  return all.length > shown.length
    ? [...lines, `And ${counted(all.length - shown.length, "more bot")}`]
    : lines;
}

function errorLines(groups: readonly ErrorGroup[], since: number): string[] {
  const fresh = groups
    .filter(({ state, error }) => state !== "muted" && !error.routine)
    .filter(({ state, stateSince, first }) => (state === "regressed" ? stateSince : first) >= since)
    .sort((a, b) => b.count - a.count);
  if (fresh.length === 0) return ["No new errors"];
  const lines = fresh.slice(0, limits.summary.errors).map(({ id, state, count, step, error }) => {
    const what = cut(printable(`${error.errorType}: ${error.errorMessage}`), 60);
    const notes = [counted(count, "time"), state !== "open" && state].filter(Boolean).join(", ");
    return `• ${id} ${step ? `${step}, ` : ""}${what} (${notes})`;
  });
  return [`${counted(fresh.length, "new error")}:`, ...lines];
}

async function paymentsIn(history: Readable, scope: object): Promise<PaymentEntry[]> {
  const byCharge = new Map<string, PaymentEntry>();
  let from: string | undefined;
  do {
    const page = await history.query("entries", { ...scope, kind: "payment", limit: PAGE, from });
    // One that was delivered again counts once, as it last came out.
    for (const entry of page.entries as PaymentEntry[])
      if (!byCharge.has(entry.chargeId ?? entry.id)) byCharge.set(entry.chargeId ?? entry.id, entry);
    from = page.next;
  } while (from !== undefined);
  return [...byCharge.values()];
}

function paymentLine(payments: readonly PaymentEntry[]): string | undefined {
  if (payments.length === 0) return undefined;
  const amounts = new Map<string, number>();
  for (const { currency, amount } of payments) amounts.set(currency, (amounts.get(currency) ?? 0) + amount);
  const money = Array.from(amounts, ([currency, amount]) => describeAmount(amount, currency)).join(", ");
  const troubles = ["failed", "unconfirmed"].flatMap((state) => {
    const { length } = payments.filter((payment) => payment.state === state);
    return length > 0 ? `${length} ${state}` : [];
  });
  return [`${counted(payments.length, "payment")} (${money})`, ...troubles].join(", ");
}

function restartLine(runs: readonly RunSummary[], since: number): string {
  const ended = runs.filter(({ ended = 0 }) => ended >= since);
  if (ended.length === 0) return "No restarts";
  const crashes = ended.filter(({ end }) => end === "crashed").length;
  const restarts = `${runs.length >= RUNS ? "At least " : ""}${counted(ended.length, "restart")}`;
  return crashes > 0 ? `${restarts}, ${crashes} after a crash` : restarts;
}
