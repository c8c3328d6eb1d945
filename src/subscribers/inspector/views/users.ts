import type { PaymentEntry, Span, UpdateEntry } from "../../../history/entry.js";
import { wentWrong } from "../../../history/failure.js";
import { slotOf } from "../../../history/rollup.js";
import { hasNoReply } from "../../../history/update.js";
import { calendar } from "../../../history/usage.js";
import { describeAmount } from "../../../telegram/money.js";
import type { Turn, UsageView, UserView } from "../protocol.js";
import type { Source } from "../source.js";
import { marksOf } from "./axis.js";
import { scopeOf } from "./scope.js";
import { rowOf } from "./updates.js";

const PAGE = 40;
const HOUR = 3_600_000;

/** `zone` is the reader's, whose days these are. */
export async function usage(source: Source, query: URLSearchParams): Promise<UsageView> {
  const { history } = source;
  const scope = scopeOf(source, query);
  const timeZone = knownZone(query.get("zone"));
  const counted = await history.query("usage", { ...scope, timeZone });
  const [first] = counted.days;
  const commands = new Map<string, number>();
  if (first) {
    // In no time zone does a day begin more than 14 hours early.
    const since = slotOf(Math.max(Date.parse(first.day) - 14 * HOUR, scope.since ?? 0), HOUR);
    const points = Math.max(Math.ceil((Math.min(scope.until ?? Infinity, Date.now()) - since) / HOUR), 1);
    const hours = await history.query("timeline", {
      series: "command",
      bot: scope.bot,
      since,
      step: HOUR,
      points,
    });
    const dayOf = calendar(timeZone);
    for (const { first, counts } of hours)
      if (counts.count) commands.set(dayOf(first), (commands.get(dayOf(first)) ?? 0) + counts.count);
  }
  return { ...counted, days: counted.days.map((day) => ({ ...day, commands: commands.get(day.day) ?? 0 })) };
}

/** A negative id is a group's. A complaint seldom comes with a date, so the usual range is all that is kept. */
export async function user(source: Source, query: URLSearchParams): Promise<UserView> {
  const { history } = source;
  const id = idIn(query);
  const scope = scopeOf(source, query, "all");
  const who = id < 0 ? { chatId: id } : { userId: id };
  const [{ updates, next }, { entries }] = await Promise.all([
    history.query("updates", { ...scope, ...who, from: query.get("from") || undefined, limit: PAGE }),
    history.query("entries", { ...scope, kind: "payment", userId: id, limit: PAGE }),
  ]);
  const [newest, oldest] = [updates[0], updates.at(-1)];
  const until = query.get("from") ? newest?.time : scope.until;
  return {
    turns: updates.map((update) => turnOf(update, () => true)),
    next,
    thinned: await history.query("thinned", {}),
    marks: oldest ? await marksOf(source, { bot: scope.bot, since: oldest.time, until }) : [],
    payments: (entries as PaymentEntry[]).map(({ id, time, state, amount, currency, chargeId, update }) => {
      return { id, time, state, paid: describeAmount(amount, currency), chargeId, update };
    }),
  };
}

/** No index knows a call's recipient, so the page asks for this once, and not with each refresh. */
export async function sentTo(source: Source, query: URLSearchParams): Promise<Turn[]> {
  const id = idIn(query);
  const { updates } = await source.history.query("updates", {
    ...scopeOf(source, query, "all"),
    sentTo: id,
    limit: PAGE,
  });
  return updates.map((update) => ({ ...turnOf(update, ({ chatId }) => chatId === id), content: undefined }));
}

function turnOf(update: UpdateEntry, isWanted: (call: Span) => boolean): Turn {
  const { content, spans } = update;
  return {
    ...rowOf(update),
    content,
    spans: spans.filter((span) => span.kind === "request" && isWanted(span)),
    noReply: hasNoReply(update),
    failed: wentWrong(update),
  };
}

/** Nobody has the id 0. */
function idIn(query: URLSearchParams): number {
  const id = Number(query.get("id"));
  return Number.isSafeInteger(id) ? id : 0;
}

function knownZone(timeZone: string | null): string | undefined {
  try {
    return timeZone ? new Intl.DateTimeFormat("en", { timeZone }).resolvedOptions().timeZone : undefined;
  } catch {
    return undefined;
  }
}
