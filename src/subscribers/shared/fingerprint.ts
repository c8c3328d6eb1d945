import { errorCodeOf } from "../../telegram/error-code.js";
import { reasonFor } from "../../telegram/reasons.js";
import { framesOf, type StackFrame } from "../../util/stack.js";
import { constantCodeOf } from "../../util/values.js";

/**
 * What tells one fault from another: the error's type, its code, and the line it came from. Its message
 * stays out, since that tends to name the user, and so do folders, which change with each deployment.
 */
export function fingerprintOf(thrown: unknown, copy: Error): string[] {
  const parts = [copy.name];
  const status = refusalCodeOf(thrown);
  const code = constantCodeOf(copy);
  if (status !== undefined) {
    parts.push(`${status} ${reasonFor(status, copy.message)}`);
  } else if (code !== undefined) {
    parts.push(code);
  }
  const line = originOf(copy)?.place;
  return line === undefined ? parts : [...parts, line];
}

/** Databases and RPC clients number their errors too, but outside this range. */
export function refusalCodeOf(thrown: unknown): number | undefined {
  const code = errorCodeOf(thrown);
  return code !== undefined && code >= 400 && code < 600 ? code : undefined;
}

/** The innermost frame in the bot's own code, or if the stack has none, the innermost of all. */
export function originOf(error: Error): StackFrame | undefined {
  const frames = framesOf(error).filter(({ place }) => place !== undefined);
  return frames.find((frame) => frame.package === undefined && !frame.builtIn) ?? frames[0];
}
