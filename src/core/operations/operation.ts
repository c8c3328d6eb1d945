import { constantCodeOf, read } from "../../util/values.js";
import { createSpan, type Span } from "../events/span.js";
import type { OperationEvent } from "../events/types.js";
import type { UpdateContext } from "../update/context.js";

/**
 * The span of an operation where `context` stands, if anyone hears it. What an update has left running after
 * its end gets none, since that may by now serve somebody else. A step may outlast its update, as at a timeout.
 */
export function operationIn(
  { ref, event, step }: UpdateContext,
  fields: Pick<OperationEvent, "name" | "kind" | "automatic">,
): Span<"operation"> | undefined {
  const { bot, facts, ended } = ref.inFlight;
  if (ended && step?.ended !== false) return undefined;
  const span = createSpan("operation", bot, event);
  if (span === undefined) return undefined;
  Object.assign(span.event, fields);
  if (facts.updateId !== undefined) span.event.updateId = facts.updateId;
  return span;
}

/** An error's code, if it is a constant such as `ECONNREFUSED`, or PostgreSQL's `23505`. */
export function codeOf(error: unknown): string | undefined {
  const code = read(error, "code");
  return typeof code === "string" && /^[\dA-Z]{5}$/.test(code) ? code : constantCodeOf(error);
}
