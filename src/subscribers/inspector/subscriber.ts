import {
  type Events,
  local,
  type SpanEvent,
  type StrayErrorEvent,
  type Subscriber,
  updateOf,
} from "../../core/public.js";
import { snapshot, snapshotPayload } from "../../history/content.js";
import { cutBytes } from "../../util/text.js";
import { isObject } from "../../util/values.js";
import type { History } from "./history/history.js";
import type { UpdateRecord } from "./history/update-record.js";
import type { CallFailure, SpanView } from "./protocol.js";

type Ending<Span extends "update" | "handler" | "middleware" | "request"> =
  Events[`${Span}.stop`] | Events[`${Span}.exception`];

/** The subscriber. Events lead to records and never the other way, so that no context is kept alive. */
export function recordInto(history: History): Subscriber {
  const { updates, includeContent } = history;
  const records = local<UpdateRecord>("inspected update");
  const spans = local<{ record: UpdateRecord; span: SpanView }>("inspected span");

  /** What comes after an update's end has lost its parent, and has only the id to go by. */
  function recordOf(event: Pick<StrayErrorEvent, "bot" | "updateId" | "parent">): UpdateRecord | undefined {
    return records.get(event.parent && updateOf(event.parent)) ?? updates.find(event.bot, event.updateId);
  }

  function open(event: SpanEvent, kind: SpanView["kind"], name: string, payload?: unknown): void {
    const record = recordOf(event);
    const span = record?.open(event, kind, name);
    if (!record || !span) return;
    if (includeContent && kind === "request") span.payload = snapshotPayload(name, payload ?? {});
    spans.set(event, { record, span });
    updates.resize(record);
  }

  function close(event: SpanEvent & { duration: number }, fields: Partial<SpanView>): void {
    const { record, span } = spans.get(event) ?? {};
    if (!record || !span) return;
    record.close(span, event.duration, fields);
    updates.resize(record);
  }

  /** Counts an error on the one event that is its culprit. True if this was that event. */
  function blame(
    event: { bot: string; culprit?: boolean; error?: unknown },
    source: string,
    of?: UpdateRecord,
  ) {
    if (event.culprit) history.addError(event.bot, event.error, source, of);
    return event.culprit === true;
  }

  function endUpdate(event: Ending<"update">): void {
    const record = records.get(event);
    if (!record) return;
    blame(event, event.handler ?? "update", record);
    record.end(event);
    history.countUpdate(record);
  }

  function endStep(event: Ending<"handler" | "middleware">): void {
    const isHandler = "handler" in event;
    const name = isHandler ? event.handler : event.middleware;
    const failed = "culprit" in event && blame(event, name, recordOf(event));
    const diverted = isHandler ? event.passed : event.halted;
    const row = history.step(event.bot, isHandler ? "handler" : "middleware", name);
    row.count++;
    row.timings.add(event.selfDuration);
    if (failed) row.failures++;
    if (diverted) row.diverted++;
    close(event, {
      selfDuration: event.selfDuration,
      threw: failed ? event.errorType : undefined,
      remark: diverted ? (isHandler ? "passed on" : "halted") : undefined,
    });
  }

  function endRequest(event: Ending<"request">): void {
    const failure = event.ok ? undefined : failureOf(event);
    history.countCall(event, failure);
    const keepsResult = includeContent && event.ok && spans.get(event) !== undefined;
    close(event, {
      failure,
      remark: event.webhookReply ? "webhook reply" : event.late && "late",
      result: keepsResult ? snapshot(event.result) : undefined,
    });
  }

  return {
    name: "inspector",
    attach({ bot }) {
      history.onlyBot = bot;
      return undefined;
    },

    "update.start"(event) {
      const record = history.startUpdate(event);
      if (includeContent) {
        record.content = snapshot(event.update);
        record.isLegacy = isObject(event.update) && Object.values(event.update).includes(event.context);
      }
      records.set(event, record);
      updates.add(record);
    },
    "update.stop": endUpdate,
    "update.exception": endUpdate,
    "handler.start": (event) => open(event, "handler", event.handler),
    "handler.stop": endStep,
    "handler.exception": endStep,
    "middleware.start": (event) => open(event, "middleware", event.middleware),
    "middleware.stop": endStep,
    "middleware.exception": endStep,
    "request.start": (event) => open(event, "request", event.method, event.payload),
    "request.stop": endRequest,
    "request.exception": endRequest,

    "error.captured"(event) {
      const failed = blame(event, event.handler ?? "captureError()", recordOf(event));
      if (failed && event.handler !== undefined) history.step(event.bot, "handler", event.handler).failures++;
    },
    "error.unhandled": (event) => blame(event, event.handler ?? "process", recordOf(event)),
    crash(event) {
      if (!event.culprit) return;
      history.addError(event.bot, event.error, event.handler ?? "process", recordOf(event)).crashed = true;
    },
    "query.unanswered"(event) {
      if (event.handler !== undefined) history.step(event.bot, "handler", event.handler).unanswered++;
      const record = updates.find(event.bot, event.updateId);
      if (!record) return;
      record.facts.unanswered = true;
      updates.resize(record);
    },
    "subscriber.error": (event) => history.addError(event.bot, event.error, `subscriber ${event.subscriber}`),
    warning: (event) => history.addWarning(event),

    "bot.init.exception": (event) => blame(event, "start-up"),
    "updates.init.exception": (event) => blame(event, "start-up"),
    "bot.shutdown"(event) {
      blame(event, "shutdown");
      history.notes(event.bot).trouble = brief(event.errorMessage);
    },
    "polling.stop"(event) {
      history.notes(event.bot).trouble = undefined;
    },
    "polling.exception"(event) {
      history.notes(event.bot).trouble = brief(`The last poll failed: ${event.errorMessage}`);
    },
    health(event) {
      const notes = history.notes(event.bot);
      notes.stuckIn = event.handler;
      if (event.state === "starting") notes.trouble = undefined;
    },
    "webhook.info"({ bot, pendingUpdates, lastErrorMessage, lastErrorTime }) {
      history.notes(bot).webhook = { pendingUpdates, lastError: brief(lastErrorMessage), lastErrorTime };
    },
  };
}

/** A bot's notes must fit the room of one row. */
function brief(message: string | undefined): string | undefined {
  return message && cutBytes(message, 200);
}

function failureOf(event: Ending<"request">): CallFailure {
  return {
    reason: event.reason ?? "other",
    code: event.errorCode,
    description: event.description ?? ("errorMessage" in event ? event.errorMessage : undefined),
    retryAfter: event.retryAfter,
    migrateToChatId: event.migrateToChatId,
    httpStatus: event.httpStatus,
  };
}
