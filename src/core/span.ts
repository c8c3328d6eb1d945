import type { Channel, TracingChannel } from "node:diagnostics_channel";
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
  const channel = channels[span] as TracingChannel<unknown, object> & { hasSubscribers: boolean };
  if (!channel.hasSubscribers) return undefined;
  const state = { span, channel, parent, startedAt: performance.now(), locals: {}, wrappers: undefined };
  return new SpanRecord(source, state) as Draft<S>;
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
  const state = SpanRecord.stateOf(event);
  const { start, end } = state.channel;
  const fullWork = end.hasSubscribers ? thenPublish(end, event, work) : work;
  return start.runStores(event, () =>
    state.wrappers ? runWrapped(event, state.wrappers, fullWork, settled) : observe(fullWork, settled),
  ) as T;
}

function thenPublish<T>(channel: Channel<unknown, object>, event: SpanRecord, work: () => T): () => T {
  return () => {
    try {
      return work();
    } finally {
      channel.publish(event);
    }
  };
}

/** Ends a span with `X.stop`. */
export function finish(event: SpanRecord, now = performance.now()): void {
  const { channel, startedAt } = SpanRecord.stateOf(event);
  (event as Draft<SpanName>).duration = now - startedAt;
  channel.asyncStart.publish(event);
  channel.asyncEnd.publish(event);
}

/** Ends a span with `X.exception`. */
export function fail(event: SpanRecord, error: unknown, blame: Blame, now = performance.now()): void {
  addError(Object.assign(event, { duration: now - event.startedAt }, blame), error);
  SpanRecord.stateOf(event).channel.error.publish(event);
  finish(event, now);
}

/** Runs `work` exactly once and passes on its own outcome, whatever the wrappers do. */
function runWrapped<T>(
  event: SpanRecord,
  wrappers: readonly NamedWrapper[],
  work: () => T,
  settled: Settled,
): T {
  let outcome: unknown;
  let threw = false;
  let reached = -1;

  const enter = (index: number): void => {
    if (index <= reached) return;
    reached = index;
    const entry = wrappers[index];
    if (entry === undefined) {
      try {
        outcome = observe(work, settled);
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
