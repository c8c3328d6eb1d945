import { asString, isObject, read } from "../util/values.js";
import { withoutEchoes } from "./echoes.js";
import { type RequestReason, reasonFor } from "./reasons.js";

/** The Bot API status in a client's error, under any of the names that clients give it. */
export function errorCodeOf(error: unknown): number | undefined {
  if (!isObject(error)) return undefined;
  const response = read(error, "response");
  return [
    read(error, "error_code"),
    read(error, "errorCode"),
    read(error, "code"),
    read(read(response, "body"), "error_code"),
  ].find((code): code is number => Number.isInteger(code));
}

/** Why Telegram refused the call that a client threw `error` for. It is `other` for any other error. */
export function reasonOf(error: unknown): RequestReason {
  const description =
    read(error, "description") ??
    read(read(read(error, "response"), "body"), "description") ??
    // GramIO's error is named after the method, and has Telegram's words as its message.
    (read(error, "name") === read(error, "method") ? read(error, "message") : undefined);
  return reasonFor(errorCodeOf(error), withoutEchoes(asString(description) ?? ""));
}
