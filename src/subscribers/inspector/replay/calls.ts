import { FILE } from "../../../history/content.js";
import type { CallFailure, Span } from "../../../history/entry.js";
import { MASK } from "../../../redaction/secrets.js";
import { isObject } from "../../../util/values.js";
import { Code, literal } from "./literal.js";

/** Their results tell the bot little but what it sent, so the fake may make them up. That keeps a test short. */
const ONLY_ECHOES = /^(?:sendMessage|editMessage(?:Text|Caption|ReplyMarkup))$/i;

/** The arguments after the method in `telegram.expect`, by which the fake answers a call as Telegram did. */
export function replyFor(call: Span, later: readonly Span[]): string | undefined {
  if (call.failure) return failureSource(call.failure);
  if (call.result === undefined) return undefined;
  const result: unknown = JSON.parse(call.result);
  if (result === true && !/^get/i.test(call.name)) return undefined;
  // A later call may be made of anything in the result, such as its date.
  if (ONLY_ECHOES.test(call.name) && later.length === 0) return undefined;
  // After the method, a lone number would be a count.
  return `${typeof result === "number" ? "1, " : ""}${literal(result, "  ", 40)}`;
}

function failureSource({
  reason,
  errorCode: code,
  description = "",
  httpStatus,
  ...rest
}: CallFailure): string {
  if (httpStatus !== undefined) return `faults.nonJson(${httpStatus})`;
  if (code === undefined || code < 400) return reason === "aborted" ? "faults.hang()" : "faults.reset()";
  const parameters = literal({ retry_after: rest.retryAfter, migrate_to_chat_id: rest.migrateToChatId });
  return `telegramError(${code}, ${literal(description)}${parameters === "{}" ? "" : `, ${parameters}`})`;
}

/** Strict mode could refuse a call that Telegram never judged, and with it fail the test. */
export function wasJudged(call: Span, calls: readonly Span[]): boolean {
  const isVerdict = ({ failure, webhookReply }: Span): boolean =>
    !webhookReply && (failure === undefined || failure.errorCode === 400);
  return calls.some(
    (other) => other.name === call.name && other.payload === call.payload && isVerdict(other),
  );
}

/** What the fake will read from a call. It leaves out whatever depends on how the framework encodes it. */
export function expectedBody({ payload }: Span, framework: string): unknown {
  const body: unknown = JSON.parse(payload ?? "{}");
  if (!isObject(body)) return {};
  const isForm = framework === "node-telegram-bot-api" || payload?.includes(`"${FILE}"`);
  const fields = Object.entries(body).map(([key, value]) => [key, isForm ? asInForm(key, value) : value]);
  return comparable(Object.fromEntries(fields));
}

/** A form has only text, which the fake reads as JSON where it can, unless the field is one of words. */
function asInForm(key: string, value: unknown): unknown {
  if (/^(?:text|caption)$|query_id$/.test(key)) return typeof value === "string" ? value : undefined;
  if (typeof value !== "string") return value;
  try {
    const parsed: unknown = JSON.parse(value);
    return /^(?:reply_\w+|\w*entities|media|results|\w+_options)$/.test(key) ? parsed : undefined;
  } catch {
    return value;
  }
}

function comparable(value: unknown): unknown {
  if (typeof value === "string") {
    if (value === FILE || value.startsWith("attach://")) return new Code("expect.anything()");
    return value.includes(MASK) ? new Code("expect.any(String)") : value;
  }
  if (Array.isArray(value)) return value.map(comparable);
  if (!isObject(value)) return value;
  // Some frameworks send a null and some leave it out.
  const fields = Object.entries(value).filter(([, field]) => field !== null);
  return Object.fromEntries(fields.map(([key, field]) => [key, comparable(field)]));
}
