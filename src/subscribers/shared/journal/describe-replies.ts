import type { Events, PaymentState } from "../../../core/public.js";
import { describeSite } from "../../../util/site.js";
import { type Line, type LogLevel, lineOf } from "./line.js";

export function lostReplyLine(event: Events["reply.lost"]): Line {
  const { updateId, type, handler, chatId, userId, method, errorCode, reason, description } = event;
  const site = describeSite(event.site);
  const fields = { updateId, type, handler, site, chatId, userId, method, errorCode, reason, description };
  return lineOf("error", "reply.lost", event, "reply lost", fields);
}

const PAYMENT_LEVELS: Record<PaymentState, LogLevel> = {
  confirmed: "info",
  unconfirmed: "warn",
  failed: "error",
};

/** The error of one that failed has a line of its own. */
export function paymentLine(event: Events["payment"]): Line {
  const { updateId, handler, chatId, userId, state, currency, amount, chargeId, renewal } = event;
  const { interrupted, errorType } = event;
  const level = renewal && state === "unconfirmed" ? "info" : PAYMENT_LEVELS[state];
  const payment = { state, currency, amount, chargeId, renewal, interrupted, errorType };
  return lineOf(level, "payment", event, `payment ${state}`, {
    updateId,
    handler,
    chatId,
    userId,
    ...payment,
  });
}

export function unansweredLine(event: Events["query.unanswered"]): Line {
  const { updateId, type, handler, chatId, userId } = event;
  return lineOf("warn", "query.unanswered", event, "query unanswered", {
    updateId,
    type,
    handler,
    chatId,
    userId,
  });
}
