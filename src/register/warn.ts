import { printable } from "../core/text.js";
import { errorMessageOf } from "../core/thrown.js";

/** Tells of something that costs telemetry, and must not cost the bot its life. */
export function warn(message: string, cause?: unknown): void {
  const why = cause === undefined ? "" : ` ${printable(errorMessageOf(cause))}`;
  process.emitWarning(`gramscope/register: ${message}${why}`, "GramscopeWarning");
}
