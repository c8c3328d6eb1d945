import type { RequestLink, SpanEvent } from "../../../core/public.js";
import type { Agenda } from "../../../util/host/agenda.js";
import { crash } from "../../../util/host/crash.js";
import { nextTurn, type Timer } from "../../../util/host/timers.js";
import { limits } from "../../../util/limits.js";
import type { Line } from "./line.js";
import { onMiddlewareStop } from "./middleware-ends.js";

/** A signal may end the process at any time, so no line waits for a second, even if its timer is late. */
const HOLD_MS = 800;

/** The caller of a request that no unfinished span waits for. What escapes from that ends the process. */
export const PROCESS = Symbol("process");

/** What a failure may yet escape from: a span, the process, or for a poll the bot of this name. */
export type Caller = SpanEvent | string | typeof PROCESS;

export interface Failure extends RequestLink {
  readonly line: Line;
  /** What the client threw, if it had thrown by then. */
  readonly error: unknown;
}

/**
 * Failed calls whose fate is open. One that escapes is told in its culprit's line, and one that is
 * caught needs a line of its own. Which it is shows only when the caller ends.
 */
export class HeldFailures {
  readonly #held = new Map<Caller, { failures: Failure[]; timer: Timer; leave: (() => void) | undefined }>();
  readonly #agenda: Agenda;
  /** The list that holds each request's failure. */
  readonly #lists = new WeakMap<SpanEvent, Failure[]>();
  readonly #emit: (failure: Failure) => void;

  constructor(agenda: Agenda, emit: (failure: Failure) => void) {
    this.#agenda = agenda;
    this.#emit = emit;
  }

  hold(caller: Caller, failure: Failure): void {
    const { failures } = this.#held.get(caller) ?? this.#open(caller);
    failures.push(failure);
    if (failure.request) this.#lists.set(failure.request, failures);
    for (const oldest of failures.splice(0, failures.length - limits.heldFailures)) this.#emit(oldest);
  }

  /** Takes out the failure of `request`, since a culprit's line tells of it. */
  claim({ request }: Partial<RequestLink>): Line | undefined {
    const failures = (request && this.#lists.get(request)) ?? [];
    const index = failures.findIndex((failure) => failure.request === request);
    return index === -1 ? undefined : failures.splice(index, 1)[0]?.line;
  }

  /** Logs what `caller` survived. */
  release(caller: Caller): void {
    const entry = this.#held.size > 0 ? this.#held.get(caller) : undefined;
    if (entry === undefined) return;
    this.#held.delete(caller);
    entry.timer.cancel();
    if (entry.leave) queueMicrotask(entry.leave);
    for (const failure of entry.failures.splice(0)) this.#emit(failure);
  }

  releaseAll(): void {
    for (const caller of this.#held.keys()) this.release(caller);
  }

  #open(caller: Caller): { failures: Failure[] } {
    const release = (): void => this.release(caller);
    // The journal hears the end of every other kind of span. A middleware is the caller if it outlasts its update.
    const isMiddleware = typeof caller === "object" && caller.span === "middleware";
    const leave = isMiddleware ? onMiddlewareStop((event) => event === caller && release()) : undefined;
    const entry = { failures: [], timer: this.#agenda.after(HOLD_MS, release), leave };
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
