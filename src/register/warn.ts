import { errorMessageOf } from "../redaction/thrown.js";
import { warnProcess } from "../util/host/process-warning.js";

/** Tells of something that costs telemetry, and must not cost the bot its life. */
export function warnPreload(message: string, cause?: unknown): void {
  const why = cause === undefined ? "" : ` ${errorMessageOf(cause)}`;
  warnProcess(`gramscope/register: ${message}${why}`);
}
