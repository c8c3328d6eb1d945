import type { Events } from "../../core/public.js";
import { redact } from "../../redaction/secrets.js";
import { cut } from "../../util/text.js";
import { asString, read } from "../../util/values.js";
import type { Breadcrumb } from "./report.js";

const MAX_BREADCRUMBS = 20;
const TEXT_LENGTH = 200;

/** Adds a finished call to an update's breadcrumbs, which keep the latest. */
export function addCall(
  calls: Breadcrumb[],
  request: Events["request.stop" | "request.exception"],
  includeContent: boolean,
): void {
  const { time, method, ok, duration, errorCode, reason } = request;
  const call: Breadcrumb = { time, method, ok, duration: Math.round(duration) };
  if (errorCode !== undefined) call.errorCode = errorCode;
  if (reason !== undefined) call.reason = reason;
  if (includeContent) {
    const text = asString(read(request.payload, "text") ?? read(request.payload, "caption"));
    if (text !== undefined) call.text = cut(redact(text), TEXT_LENGTH);
  }
  if (calls.push(call) > MAX_BREADCRUMBS) calls.shift();
}
