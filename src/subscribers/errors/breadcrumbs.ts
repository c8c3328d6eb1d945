import type { Events } from "../../core/public.js";
import { redact } from "../../redaction/secrets.js";
import { limits } from "../../util/limits.js";
import { cut } from "../../util/text.js";
import { asString, read } from "../../util/values.js";
import type { Breadcrumb, Disclosure } from "./report.js";

/** Adds a finished call to an update's breadcrumbs, which keep the latest. */
export function addCall(
  calls: Breadcrumb[],
  request: Events["request.stop" | "request.exception"],
  { includeIds, includeContent }: Disclosure,
): void {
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
  if (calls.push(call) > limits.breadcrumbs) calls.shift();
}
