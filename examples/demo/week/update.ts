import { updates } from "gramscope/testing";
import type { Span, Stamp, UpdateEntry } from "../../../src/history/entry.js";
import { headlineOf } from "../../../src/history/error-record.js";
import type { Act } from "./acts.js";

export type Random = () => number;

const NAMES = ["Ada", "Bo", "Chen", "Dara", "Emil", "Farah", "Goran", "Hana"];

/** The entry that the history would have made of `act`. */
export function entryOf(
  stamp: Stamp,
  updateId: number,
  userId: number,
  act: Act,
  random: Random,
): UpdateEntry {
  const { says, pays, blocks, group, handler, error, isCutShort } = act;
  const chatId = group ?? userId;
  const { spans, duration } = perform(act, act.recipient ?? chatId, random);
  const reply = spans.find(({ kind }) => kind === "request");
  const chargeId = act.chargeId ?? `stx-made-up-${updateId}`;
  return {
    kind: "update",
    ...stamp,
    ...{ updateId, userId, chatId, handler, duration, spans },
    ...{ framework: "grammy", via: "polling", duplicate: false, omitted: 0, failedCalls: 0 },
    type: blocks ? "my_chat_member" : "message",
    messageKind: blocks ? undefined : pays ? "successful_payment" : "text",
    chatType: group ? "supergroup" : "private",
    command: /^\/(\w+)/.exec(says ?? "")?.[1],
    outcome: isCutShort ? "interrupted" : error ? "error" : handler ? "handled" : "unhandled",
    calls: reply ? 1 : 0,
    firstReply: reply?.chatId === chatId ? duration : undefined,
    payment: pays
      ? { state: error ? "failed" : "confirmed", currency: "XTR", amount: pays, chargeId }
      : undefined,
    errors: error ? [headlineOf(error)] : [],
    content: JSON.stringify({ ...contentOf(act, stamp.time, userId, chargeId), update_id: updateId }),
  };
}

/** The handler's span, and under it its work and its reply, one after the other. */
function perform({ handler, work = [], reply, error, isCutShort }: Act, chatId: number, random: Random) {
  let duration = 1 + 6 * random() ** 3;
  if (handler === undefined) return { spans: [], duration };
  const calls: Span[] = [];
  const call = (ms: number, span: Omit<Span, "id" | "offset">): void => {
    const taken = ms * (0.6 + 2.5 * random() ** 4);
    calls.push({ ...span, id: calls.length + 2, parent: 1, offset: duration, duration: taken });
    duration += taken;
  };
  for (const { ms, ...operation } of work) call(ms, { kind: "operation", ...operation });
  if (reply !== undefined && !error && !isCutShort) {
    const payload = JSON.stringify({ chat_id: chatId, text: reply });
    call(80, { kind: "request", name: "sendMessage", chatId, payload });
  }
  const step: Span = {
    ...{ id: 1, kind: "handler", name: handler, offset: 0 },
    ...(!isCutShort && { duration, selfDuration: duration }),
    ...(error && { errorType: error.errorType, culprit: true }),
  };
  return { spans: [step, ...calls], duration };
}

function contentOf({ says, pays, group }: Act, time: number, userId: number, chargeId: string): object {
  const from = { id: userId, is_bot: false, first_name: NAMES[userId % NAMES.length] as string };
  const chat = { id: group ?? userId, type: group ? "supergroup" : "private" } as const;
  const date = Math.floor(time / 1000);
  const message = { from, chat, date, message_id: date % 100_000 };
  if (says !== undefined) return updates.text(says, message);
  if (pays !== undefined) {
    const successful_payment = { telegram_payment_charge_id: chargeId, provider_payment_charge_id: "" };
    return updates.payment({ payload: "top-up", total_amount: pays }, { ...message, successful_payment });
  }
  const user = { id: 1, is_bot: true, first_name: "Shop" };
  const old_chat_member = { user, status: "member" };
  const new_chat_member = { user, status: "kicked", until_date: 0 };
  return { my_chat_member: { from, chat, date, old_chat_member, new_chat_member } };
}
