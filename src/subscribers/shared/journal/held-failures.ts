import type { SpanEvent } from "../../../core/public.js";
import { causeOf } from "../../../redaction/thrown.js";
import { errorCodeOf } from "../../../telegram/error-code.js";
import type { Agenda } from "../../../util/host/agenda.js";
import { crash } from "../../../util/host/crash.js";
import { nextTurn, type Timer } from "../../../util/host/timers.js";
import { limits } from "../../../util/limits.js";
import { read } from "../../../util/values.js";
import type { Line } from "./line.js";

/** A signal may end the process at any time, so no line waits for a second, even if its timer is late. */
const HOLD_MS = 800;

/** The caller of a request that no unfinished span waits for. What escapes from that ends the process. */
export const PROCESS = Symbol("process");

/** What a failure may yet escape from: a span, the process, or for a poll the bot of this name. */
export type Caller = SpanEvent | string | typeof PROCESS;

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
  readonly #agenda: Agenda;
  readonly #emit: (failure: Failure) => void;

  constructor(agenda: Agenda, emit: (failure: Failure) => void) {
    this.#agenda = agenda;
    this.#emit = emit;
  }

  hold(caller: Caller, failure: Failure): void {
    const { failures } = this.#held.get(caller) ?? this.#open(caller);
    failures.push(failure);
    for (const oldest of failures.splice(0, failures.length - limits.heldFailures)) this.#emit(oldest);
  }

  /** Takes out the latest failure that `thrown` stands for, from `caller` or a span around it. */
  claim(caller: Caller | undefined, thrown: unknown): Line | undefined {
    if (caller === undefined) return undefined;
    const failures = this.#held.get(caller)?.failures ?? [];
    const chain = chainOf(thrown);
    const index = failures.findLastIndex((failure) => chain.some((link) => standsFor(link, failure)));
    if (index !== -1) return failures.splice(index, 1)[0]?.line;
    return typeof caller === "object" ? this.claim(caller.parent, thrown) : undefined;
  }

  /** Logs what `caller` survived. */
  release(caller: Caller): void {
    const entry = this.#held.size > 0 ? this.#held.get(caller) : undefined;
    if (entry === undefined) return;
    this.#held.delete(caller);
    entry.timer.cancel();
    for (const failure of entry.failures) this.#emit(failure);
  }

  releaseAll(): void {
    for (const caller of this.#held.keys()) this.release(caller);
  }

  #open(caller: Caller): { failures: Failure[] } {
    const release = (): void => this.release(caller);
    const entry = { failures: [], timer: this.#agenda.after(HOLD_MS, release) };
    this.#held.set(caller, entry);
    // A host may refuse to wait, as Cloudflare Workers do outside a request.
    const releaseUnlessUncaught = (): void => void (crash.untold || release());
    if (caller === PROCESS) void rejectionsHaveSurfaced().then(releaseUnlessUncaught, release);
    return entry;
  }
}

/** Resolves once Node would have ended the process. That takes one turn, or with Bluebird's promises a few. */
async function rejectionsHaveSurfaced(): Promise<void> {
  for (let turn = 0; turn < 5; turn++) await nextTurn();
}

/** The outermost unfinished span around a request, up to its update. */
export function callerOf(request: SpanEvent): Caller {
  let caller: Caller = PROCESS;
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
