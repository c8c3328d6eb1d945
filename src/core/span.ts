import type { TracingChannel } from "node:diagnostics_channel";
import { channels } from "./channels.js";
import type { Failed, SpanEvent, SpanName, StopOf } from "./events.js";
import { addError } from "./publish.js";
import { type NamedWrapper, type Source, SpanRecord } from "./records.js";
import { catchRejection, reportOwnFault, reportSubscriberError } from "./subscriber-errors.js";
import { isThenable } from "./values.js";

// These follow the contract of `tracePromise` for an async function: start, end, (error,) asyncStart,
// asyncEnd. `tracePromise` itself will not do: it turns a synchronous result into a promise on some
// Node versions, skips asyncEnd on a synchronous throw, and cannot end a span apart from its work.

/** A span's event as its publisher sees it: every field can be written. */
export type Draft<S extends SpanName> = SpanRecord & { -readonly [K in keyof StopOf<S>]: StopOf<S>[K] };

export type Blame = Pick<Failed, "origin" | "culprit">;

/** Told once how some work ended, with its result or what it threw. */
export type Settled = (failed: boolean, value: unknown) => void;

/** A new event for a span, or `undefined` when nobody hears it. */
export function draft<S extends SpanName>(span: S, source: Source, parent?: SpanEvent): Draft<S> | undefined {
  return channels[span].hasSubscribers ? (new SpanRecord(span, source, parent) as Draft<S>) : undefined;
}

/**
 * Runs `work` and tells `settled` how it ended. A value or a throw stays synchronous. A promise is
 * replaced by one chained to it, so that a rejection which nobody handles is still unhandled, once.
 */
export function observe<T>(work: () => T, settled: Settled): T {
  let result: T;
  try {
    result = work();
  } catch (error) {
    tell(settled, true, error);
    throw error;
  }
  if (!(result instanceof Promise || isThenable(result))) {
    tell(settled, false, result);
    return result;
  }
  return Promise.resolve(result).then(
    (value) => {
      tell(settled, false, value);
      return value;
    },
    (error: unknown) => {
      tell(settled, true, error);
      throw error;
    },
  ) as T;
}

function tell(settled: Settled, failed: boolean, value: unknown): void {
  try {
    settled(failed, value);
  } catch (error) {
    reportOwnFault(error);
  }
}

/** Ends a span apart from its work, with the guard that `observe` puts round `settled`. */
export function endApart(end: () => void): void {
  tell(end, false, undefined);
}

/** Starts a span and observes `work` inside it. The caller ends it with `finish` or `fail`. */
export function trace<T>(event: SpanRecord | undefined, work: () => T, settled: Settled): T {
  if (event === undefined) return observe(work, settled);
  const { start, end } = channelOf(event);
  const workThenEnd = (): T => {
    try {
      return work();
    } finally {
      end.publish(event);
    }
  };
  return start.runStores(event, () => {
    const wrappers = SpanRecord.wrappersOf(event);
    if (wrappers === undefined) return observe(workThenEnd, settled);
    return runWrapped(event, wrappers, () => observe(workThenEnd, settled));
  }) as T;
}

/** Ends a span with `X.stop`. */
export function finish(event: SpanRecord, now = performance.now()): void {
  (event as Draft<SpanName>).duration = now - event.startedAt;
  const channel = channelOf(event);
  channel.asyncStart.publish(event);
  channel.asyncEnd.publish(event);
}

/** Ends a span with `X.exception`. */
export function fail(event: SpanRecord, error: unknown, blame: Blame, now = performance.now()): void {
  addError(Object.assign(event, { duration: now - event.startedAt }, blame), error);
  channelOf(event).error.publish(event);
  finish(event, now);
}

function channelOf(event: SpanRecord): TracingChannel<unknown, object> {
  return channels[event.span] as TracingChannel<unknown, object>;
}

/** Runs `work` exactly once and passes on its own outcome, whatever the wrappers do. */
function runWrapped<T>(event: SpanRecord, wrappers: readonly NamedWrapper[], work: () => T): T {
  let outcome: unknown;
  let threw = false;
  let reached = -1;

  const enter = (index: number): void => {
    if (index <= reached) return;
    reached = index;
    const entry = wrappers[index];
    if (entry === undefined) {
      try {
        outcome = work();
      } catch (error) {
        threw = true;
        outcome = error;
      }
      return;
    }
    const { wrapper, subscriberName } = entry;
    try {
      const returned = wrapper(() => enter(index + 1));
      if (returned !== undefined) catchRejection(returned, subscriberName, `${event.span}.wrap`, event);
      if (reached === index) throw new Error("A wrapper must call work() before it returns or awaits.");
    } catch (error) {
      reportSubscriberError(subscriberName, `${event.span}.wrap`, event, error);
      enter(index + 1);
    }
  };

  enter(0);
  if (threw) throw outcome;
  return outcome as T;
}
