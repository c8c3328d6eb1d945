import { errorCodeOf, reasonFor } from "../../core/reasons.js";
import { cut } from "../../core/text.js";
import { asString, read } from "../../core/values.js";

const NOT_THE_BOTS = /[/\\]node_modules[/\\]|[ (]node:/;
/** A constant like `ECONNRESET` or `P2002`. Any other code could be made from a user's input. */
const CONSTANT = /^[A-Z][A-Z\d_]{1,63}$/;

/**
 * What tells one fault from another: the error's type, its code, and the line it came from. Its message
 * stays out, since that tends to name the user.
 */
export function fingerprintOf(thrown: unknown, copy: Error): string[] {
  const parts = [copy.name];
  const status = errorCodeOf(thrown);
  const code = asString(read(copy, "code"));
  if (status !== undefined && status >= 400 && status < 600) {
    parts.push(`${status} ${reasonFor(status, copy.message)}`);
  } else if (code !== undefined && CONSTANT.test(code)) {
    parts.push(code);
  }
  const line = lineOf(copy);
  return line === undefined ? parts : [...parts, line];
}

/** The innermost frame in the bot's own code, as `file:line`. Folders change from one deployment to the next. */
function lineOf({ stack = "", message }: Error): string | undefined {
  // The message may hold lines that look like frames.
  const start = stack.indexOf(message);
  const frames = stack
    .slice(start === -1 ? 0 : start + message.length)
    .split("\n")
    .map((line) => cut(line, 1000))
    .filter((line) => line.trimStart().startsWith("at ") && /:\d+\)?$/.test(line));
  const frame = frames.find((line) => !NOT_THE_BOTS.test(line)) ?? frames[0];
  return frame
    ?.split(/[/\\ (]/)
    .at(-1)
    ?.replace(/(?:\?.*?)?(:\d+):\d+\)?$/, "$1");
}
