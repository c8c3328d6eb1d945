import { routineReasons } from "../telegram/reasons.js";
import { limits } from "../util/limits.js";
import { cutBytes } from "../util/text.js";
import type { ErrorRecord, FailureEntry, SequelEntry, Span, UpdateEntry } from "./entry.js";
import { headlineOf } from "./error-record.js";
import { hasFailed } from "./failure.js";
import { isStep, labelOf } from "./operation.js";

// What can be read from an update's entry, and what later entries add to it.

export function withSequel(before: UpdateEntry, sequel: SequelEntry): UpdateEntry {
  const { span, unanswered = before.unanswered, payment = before.payment } = sequel;
  const update = { ...before, unanswered, payment, firstReply: before.firstReply ?? sequel.firstReply };
  if (span === undefined) return update;
  const others = update.spans.filter(({ id }) => id !== span.id);
  const isNewCall = span.kind === "request" && others.length === update.spans.length;
  return {
    ...update,
    spans: [...others, span].sort((a, b) => a.id - b.id),
    calls: update.calls + (isNewCall ? 1 : 0),
    ...(span.failure && withFailed(update, span)),
  };
}

/** The count that a failed span adds to. */
export function withFailed(
  { failedCalls, failedOperations = 0 }: UpdateEntry,
  { kind }: Span,
): Partial<UpdateEntry> {
  return kind === "request" ? { failedCalls: failedCalls + 1 } : { failedOperations: failedOperations + 1 };
}

/** For a failure that came after the update's end. */
export function withLateFailure(update: UpdateEntry, { error }: FailureEntry): UpdateEntry {
  return { ...update, ...withError(update, error) };
}

/** The fields that a failure adds to. */
export function withError({ errors, errorDetails }: UpdateEntry, error: ErrorRecord): Partial<UpdateEntry> {
  if (errors.length >= limits.errorsOfUpdate) return {};
  const causes = error.chain
    .slice(1)
    .map(({ type, message }) => cutBytes(`${type}: ${message}`, limits.headlineBytes));
  const frames = error.chain.flatMap((link) => link.frames.filter(({ own }) => own).map(({ text }) => text));
  const details = [errorDetails, ...causes, ...new Set(frames)].filter(Boolean).join("\n");
  return {
    errors: [...errors, headlineOf(error)],
    errorDetails: cutBytes(details, limits.errorDetailsBytes) || undefined,
  };
}

/** The step to blame: the first that an error escaped from, or the one that was at work when time ran out. */
export function culpritOf({ outcome, duration, spans }: UpdateEntry): string | undefined {
  const steps = spans.filter(isStep);
  const wasAtWork = (step: Span): boolean =>
    step.offset <= duration && step.offset + (step.duration ?? Infinity) >= duration;
  return ((outcome === "timeout" && steps.findLast(wasAtWork)) || steps.find(({ culprit }) => culprit))?.name;
}

/** The update as it would have been kept without `includeContent`. */
export function withoutContent<Update extends UpdateEntry>(update: Update): Update {
  const spans = update.spans.map(({ payload: _payload, result: _result, ...span }) =>
    span.linked ? { ...span, host: undefined } : span,
  );
  return { ...update, spans, content: undefined, bareContext: undefined };
}

/** True from the update's start, before it is known what came of the payment. */
export function isPayment({ messageKind }: UpdateEntry): boolean {
  return messageKind === "successful_payment";
}

/** Whether it has ended, and its user has been sent nothing so far. That may well be meant. */
export function hasNoReply({ outcome, firstReply }: UpdateEntry): boolean {
  return outcome !== "running" && firstReply === undefined;
}

/** Whether a person may come looking for it, so that it should outlast the others. */
export function isNotable(update: UpdateEntry, slowAfter: number): boolean {
  const isOdd = ({ failure, linked }: Span): boolean =>
    failure !== undefined && !linked && !routineReasons.some((routine) => routine === failure.reason);
  const troubled = hasFailed(update) || update.errors.length > 0 || update.unanswered === true;
  if (isPayment(update)) return true;
  const failedCalls = update.failedCalls + (update.failedOperations ?? 0);
  return troubled || update.duration >= slowAfter || (failedCalls > 0 && update.spans.some(isOdd));
}

/** The step that an unfinished update is in, and the call that it waits for. */
export function stuckIn({ outcome, spans }: UpdateEntry): string[] {
  if (outcome !== "running" && outcome !== "interrupted") return [];
  const open = spans.filter(({ duration }) => duration === undefined);
  // Every middleware on the way in is open too, but only waits for `next`.
  const step = open.findLast(isStep);
  const call = open.findLast((span) => !isStep(span));
  return [step, call].flatMap((span) => (span ? labelOf(span) : []));
}
