import { isObject, read } from "../util/values.js";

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
