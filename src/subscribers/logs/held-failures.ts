import type { SpanEvent } from "../../core/public.js";
import { causeOf } from "../../redaction/thrown.js";
import { errorCodeOf } from "../../telegram/error-code.js";
import { startTimer, type Timer } from "../../util/host/timers.js";
import { limits } from "../../util/limits.js";
import { read } from "../../util/values.js";
import type { Line } from "./line.js";

/** A handler that hangs or broadcasts must not keep its failed requests out of the log. */
const HOLD_MS = 5000;
const HOLD_PER_CALLER = 16;

/** What a failure may yet escape from: a span, or for a poll the bot of this name. */
export type Caller = SpanEvent | string;

export interface Failure {
  readonly line: Line;
  /** What the client threw, if it had thrown by then. */
  readonly error: unknown;
  readonly errorCode: number | undefined;
}

/**
 * Failed calls whose fate is open. One that escapes is told in its culprit's line, and one that is
 * caught needs a line of its own. Which it is shows only when the caller ends.
 */
export class HeldFailures {
  readonly #held = new Map<Caller, { failures: Failure[]; timer: Timer }>();
  readonly #emit: (line: Line, error: unknown) => void;

  constructor(emit: (line: Line, error: unknown) => void) {
    this.#emit = emit;
  }

  hold(caller: Caller, failure: Failure): void {
    const entry = this.#held.get(caller) ?? {
      failures: [],
      timer: startTimer(HOLD_MS, () => this.release(caller)),
    };
    this.#held.set(caller, entry);
    entry.failures.push(failure);
    for (const { line, error } of entry.failures.splice(0, entry.failures.length - HOLD_PER_CALLER))
      this.#emit(line, error);
  }

  /** Takes out the latest failure that `thrown` stands for, from `caller` or a span around it. */
  claim(caller: Caller | undefined, thrown: unknown): Line | undefined {
    if (caller === undefined) return undefined;
    const failures = this.#held.get(caller)?.failures ?? [];
    const chain = chainOf(thrown);
    const index = failures.findLastIndex((failure) => chain.some((link) => standsFor(link, failure)));
    if (index !== -1) return failures.splice(index, 1)[0]?.line;
    return typeof caller === "string" ? undefined : this.claim(caller.parent, thrown);
  }

  /** Logs what `caller` survived. */
  release(caller: Caller): void {
    const entry = this.#held.get(caller);
    if (entry === undefined) return;
    this.#held.delete(caller);
    entry.timer.cancel();
    for (const { line, error } of entry.failures) this.#emit(line, error);
  }

  releaseAll(): void {
    for (const caller of this.#held.keys()) this.release(caller);
  }
}

/** The outermost unfinished span around a request, up to its update. */
export function callerOf(request: SpanEvent): SpanEvent | undefined {
  let caller: SpanEvent | undefined;
  for (let span = request.parent; span && span.span !== "polling"; span = span.parent) {
    if (!("duration" in span)) caller = span;
  }
  return caller;
}

function chainOf(thrown: unknown): unknown[] {
  const chain: unknown[] = [];
  for (let link = thrown; link != null && chain.length < limits.causes; ) {
    chain.push(link);
    link = causeOf(link);
  }
  return chain;
}

// A framework makes the error for a refusal after the request's event, so only its likeness can tell.
function standsFor(link: unknown, { line, error, errorCode }: Failure): boolean {
  if (link === error) return true;
  if (errorCode === undefined || errorCodeOf(link) !== errorCode) return false;
  const method = read(link, "method");
  return typeof method !== "string" || line.fields.method === undefined || method === line.fields.method;
}
