import type { SpanEvent } from "../../core/events.js";
import { limits } from "../../core/limits.js";
import { errorCodeOf } from "../../core/reasons.js";
import { read } from "../../core/values.js";
import type { Line } from "./line.js";

/** A handler that hangs or broadcasts must not keep its failed requests out of the log. */
const HOLD_MS = 5000;
const HOLD_PER_OWNER = 16;

/** What a failure may yet escape from: a span, or for a poll the bot of this name. */
export type Owner = SpanEvent | string;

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
  readonly #held = new Map<Owner, { failures: Failure[]; timer: NodeJS.Timeout }>();
  readonly #emit: (line: Line, error: unknown) => void;

  constructor(emit: (line: Line, error: unknown) => void) {
    this.#emit = emit;
  }

  hold(owner: Owner, failure: Failure): void {
    const entry = this.#held.get(owner) ?? {
      failures: [],
      timer: setTimeout(() => this.release(owner), HOLD_MS).unref(),
    };
    this.#held.set(owner, entry);
    entry.failures.push(failure);
    for (const { line, error } of entry.failures.splice(0, entry.failures.length - HOLD_PER_OWNER))
      this.#emit(line, error);
  }

  /** Takes out the latest failure that `thrown` stands for, from `owner` or a span around it. */
  claim(owner: Owner | undefined, thrown: unknown): Line | undefined {
    if (owner === undefined) return undefined;
    const failures = this.#held.get(owner)?.failures ?? [];
    const chain = chainOf(thrown);
    const index = failures.findLastIndex((failure) => chain.some((link) => standsFor(link, failure)));
    if (index !== -1) return failures.splice(index, 1)[0]?.line;
    return typeof owner === "string" ? undefined : this.claim(owner.parent, thrown);
  }

  /** Logs what `owner` survived. */
  release(owner: Owner): void {
    const entry = this.#held.get(owner);
    if (entry === undefined) return;
    this.#held.delete(owner);
    clearTimeout(entry.timer);
    for (const { line, error } of entry.failures) this.#emit(line, error);
  }

  releaseAll(): void {
    for (const owner of this.#held.keys()) this.release(owner);
  }
}

/** The outermost unfinished span around a request, up to its update. */
export function ownerOf(request: SpanEvent): SpanEvent | undefined {
  let owner: SpanEvent | undefined;
  for (let span = request.parent; span && span.span !== "polling"; span = span.parent) {
    if (!("duration" in span)) owner = span;
  }
  return owner;
}

function chainOf(thrown: unknown): unknown[] {
  const chain: unknown[] = [];
  for (let link = thrown; link != null && chain.length < limits.causes; ) {
    chain.push(link);
    link = read(link, "cause") ?? read(link, "error");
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
