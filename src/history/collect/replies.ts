import type { Events, Subscriber } from "../../core/public.js";
import type { ErrorRecord, FailureEntry, PaymentEntry } from "../entry.js";
import { keyOf } from "../error-key.js";
import { recordError } from "../error-record.js";
import { stamp } from "../stamp.js";
import type { UpdateCollector } from "./updates.js";

/** Makes entries of lost replies and of payments. With `updates`, each refers to its update's entry. */
export function collectReplies(
  emit: (entry: FailureEntry | PaymentEntry) => void,
  updates?: UpdateCollector,
): Subscriber {
  return {
    "reply.lost"(event) {
      const { updateId, type, chatId, userId, handler: step } = event;
      const error = recordLoss(event);
      const update = updates?.noteError(event, error);
      const about = { updateId, type, chatId, userId };
      emit({ kind: "failure", ...stamp(event), ...about, source: "reply.lost", step, error, update });
    },
    payment(event) {
      const { updateId, type, chatId, userId, handler, state, currency, amount, chargeId, renewal } = event;
      const payment = { state, currency, amount, chargeId, renewal };
      emit({
        kind: "payment",
        ...stamp(event),
        ...{ updateId, type, chatId, userId },
        ...payment,
        handler,
        error: event.errorType === undefined ? undefined : recordError(event, handler),
        interrupted: event.interrupted,
        update: updates?.notePayment(event, payment),
      });
    },
  };
}

/** The bot has swallowed the error, so there is no stack. The place to look is the handler. */
function recordLoss({ bot, method, reason, description, site }: Events["reply.lost"]): ErrorRecord {
  const errorType = "ReplyLost";
  const errorMessage = `${method} failed (${reason})${description ? `: ${description}` : ""}`;
  return {
    errorType,
    errorMessage,
    code: reason,
    key: keyOf(bot, ["reply.lost", method, reason], reason === "other" ? (description ?? "") : ""),
    site,
    chain: [{ type: errorType, message: errorMessage, frames: [] }],
  };
}
