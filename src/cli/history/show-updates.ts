import type { Payment } from "../../history/entry.js";
import type { UpdateSummary, WholeUpdate } from "../../subscribers/history/reader/shapes.js";
import { type Colour, formatDuration } from "../../subscribers/logs/terminal.js";
import { drawUpdate } from "../../subscribers/logs/waterfall.js";
import { describeAmount } from "../../telegram/money.js";
import { describeSite } from "../../util/site.js";
import { asString, read } from "../../util/values.js";
import type { Cell, Column, Screen } from "./screen.js";
import { botColumn, dateTime, joined, releaseName, shortTime, showChain } from "./words.js";

type Sized = Column<UpdateSummary> & { width: number };

const OUTCOME_COLOURS: Partial<Record<UpdateSummary["outcome"], Colour>> = {
  error: "red",
  timeout: "red",
  interrupted: "red",
  halted: "yellow",
  unhandled: "yellow",
  running: "cyan",
};
const PAYMENT_STATES: Record<Payment["state"], Cell> = {
  confirmed: "confirmed",
  failed: ["failed", "red"],
  unconfirmed: ["no message", "yellow"],
};

const WHO: Sized[] = [
  { title: "TIME", cell: ({ time }) => shortTime(time), width: 14 },
  { title: "UPDATE", cell: ({ updateId, id }) => updateId ?? id, right: true, width: 9 },
  { title: "USER", cell: ({ userId }) => userId, right: true, spare: 2, width: 10 },
];

/** The widths are for rows that come one at a time. */
export const UPDATE_COLUMNS: Sized[] = [
  ...WHO,
  { title: "HANDLER", cell: ({ handler, type }) => handler ?? [type, "dim"], least: 12, spare: 1, width: 22 },
  { title: "OUTCOME", cell: ({ outcome }) => [outcome, OUTCOME_COLOURS[outcome]], width: 11 },
  { title: "TOOK", cell: ({ duration }) => formatDuration(duration), right: true, spare: 4, width: 6 },
  { title: "REPLY", cell: replyOf, right: true, spare: 3, width: 6 },
  { title: "NOTE", cell: noteOf, least: 16, width: 60 },
];

const PAYMENT_COLUMNS: Column<UpdateSummary>[] = [
  ...WHO.map((column) => ({ ...column, spare: column.title === "UPDATE" ? 2 : undefined })),
  {
    title: "AMOUNT",
    cell: ({ payment }) => payment && describeAmount(payment.amount, payment.currency),
    right: true,
  },
  { title: "STATE", cell: ({ payment, outcome }) => (payment ? PAYMENT_STATES[payment.state] : outcome) },
  // Never cut, since a refund needs all of it.
  { title: "CHARGE ID", cell: ({ payment }) => payment?.chargeId },
  { title: "NOTE", cell: noteOf, least: 16, spare: 1 },
];

export function showUpdates(screen: Screen, updates: readonly UpdateSummary[], arePayments: boolean): void {
  const [time, ...rest] = arePayments ? PAYMENT_COLUMNS : UPDATE_COLUMNS;
  screen.table([time as Column<UpdateSummary>, botColumn(updates), ...rest], updates);
}

function replyOf({ firstReply, outcome }: UpdateSummary): Cell {
  if (firstReply !== undefined) return formatDuration(firstReply);
  return outcome === "running" ? undefined : ["none", "yellow"];
}

/** Why it went as it did, and then what the user wrote. */
function noteOf(update: UpdateSummary): string {
  const { outcome, haltedBy, stuckIn = [], error, unanswered, duplicate, failedCalls, text } = update;
  const place = stuckIn.length > 0 && `in ${stuckIn.join(", ")}`;
  return joined(
    outcome === "interrupted" ? ["the process ended", place].filter(Boolean).join(" ") : place,
    haltedBy && `halted by ${haltedBy}`,
    outcome === "unhandled" && "no handler matched",
    error ?? (failedCalls > 0 && `${failedCalls} of its calls failed`),
    unanswered && "its query got no answer",
    duplicate && "delivered again",
    text && `"${text}"`,
  );
}

export function showUpdate(screen: Screen, update: WholeUpdate): void {
  const { time, userId, chatId, release, firstReply, payment, text, spans, errors, others } = update;
  const bars = spans.map(({ payload, result, ...span }) => span);
  console.log(drawUpdate({ ...update, spans: bars, errors: [] }, screen.columns, screen.paint));
  screen.say();
  const fact = (name: string, value: unknown): void =>
    void (value && screen.say([name.padEnd(10), "dim"], String(value)));
  fact("Time", dateTime(time));
  fact("From", joined(userId && `user ${userId}`, chatId !== userId && chatId && `chat ${chatId}`));
  fact("Release", releaseName(release));
  fact(
    "Handler",
    describeSite(spans.findLast(({ name }) => name === (update.handler ?? update.haltedBy))?.site),
  );
  fact(
    "Reply",
    firstReply === undefined ? update.outcome !== "running" && "none" : `after ${formatDuration(firstReply)}`,
  );
  fact("Note", noteOf({ ...update, error: undefined, failedCalls: 0, text: undefined }));
  fact(
    "Payment",
    payment && joined(describeAmount(payment.amount, payment.currency), payment.state, payment.chargeId),
  );
  fact("Wrote", text);
  for (const { name, chatId: target, payload, failure } of spans) {
    const words = asString(read(payload, "text") ?? read(payload, "caption"));
    const recipient = target !== undefined && target !== chatId && `to chat ${target}`;
    if (failure) fact("Failed", joined(name, recipient, failure.description || failure.reason));
    else fact("Sent", words && joined(recipient, words));
  }
  fact(
    "Also",
    others.length > 0 && `Other entries have this update's id. See: gramscope update ${others.join(", or ")}`,
  );
  for (const { group, handler, chain } of errors) {
    screen.say();
    screen.say([joined(`error ${group}`, handler), "bold"]);
    showChain(screen, chain);
  }
}
