import type { Events, Failed } from "../../core/public.js";
import { labelOf } from "../../history/operation.js";
import { redact } from "../../redaction/secrets.js";
import { limits } from "../../util/limits.js";
import { cut } from "../../util/text.js";
import { asString, read } from "../../util/values.js";
import type { Breadcrumb, Disclosure } from "./report.js";

/** Adds to an update's breadcrumbs, which keep the latest. */
export function addBreadcrumb(calls: Breadcrumb[], call: Breadcrumb): void {
  if (calls.push(call) > limits.breadcrumbs) calls.shift();
}

export function requestBreadcrumb(
  request: Events["request.stop" | "request.exception"],
  { includeIds, includeContent }: Disclosure,
): Breadcrumb {
  const { time, method, ok, duration, errorCode, reason, httpStatus, chatId, migrateToChatId } = request;
  const call: Breadcrumb = { time, method, ok, duration: Math.round(duration) };
  if (errorCode !== undefined) call.errorCode = errorCode;
  if (reason !== undefined) call.reason = reason;
  if (httpStatus !== undefined) call.httpStatus = httpStatus;
  // The chat of a call that failed is the one to look into.
  if (includeIds && !ok && chatId !== undefined) call.chatId = chatId;
  if (includeIds && migrateToChatId !== undefined) call.migrateToChatId = migrateToChatId;
  if (includeContent) {
    const text = asString(read(request.payload, "text") ?? read(request.payload, "caption"));
    if (text !== undefined) call.text = cut(redact(text), limits.breadcrumbLength);
  }
  return call;
}

export function operationBreadcrumb(
  operation: Events["operation.stop"] & Partial<Failed>,
  { includeContent }: Disclosure,
): Breadcrumb {
  const { time, kind, name, ok, duration, system, status, code = operation.errorType } = operation;
  const host = operation.host ?? (includeContent ? operation.linkedHost : undefined);
  const call: Breadcrumb = { time, kind, method: name, ok, duration: Math.round(duration) };
  if (host !== undefined) call.host = host;
  if (system !== undefined) call.system = system;
  if (status !== undefined) call.status = status;
  if (code !== undefined) call.code = code;
  return call;
}

/** What a tracker shows it as: `sendMessage`, `GET api.example.com`, `redis GET`. */
export function titleOf({ method, host, system }: Breadcrumb): string {
  return labelOf({ name: method, host, system });
}
