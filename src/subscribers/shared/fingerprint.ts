import { errorCodeOf } from "../../telegram/error-code.js";
import { reasonFor } from "../../telegram/reasons.js";
import { framesOf } from "../../util/stack.js";
import { asString, read } from "../../util/values.js";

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
export function lineOf(error: Error): string | undefined {
  const frames = framesOf(error).filter(({ place }) => place !== undefined);
  return (frames.find((frame) => frame.package === undefined && !frame.builtIn) ?? frames[0])?.place;
}
