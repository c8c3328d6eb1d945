import { isObject, read } from "../../util/values.js";
import type { Unwrap } from "../../util/wrapped-errors.js";

/** The name alone will not do, as a bot may well have an error class that is called the same. */
export const unwrapBotError: Unwrap = (thrown) =>
  read(thrown, "name") === "BotError" && isObject(read(thrown, "ctx")) && "error" in (thrown as object)
    ? { error: read(thrown, "error") }
    : undefined;
