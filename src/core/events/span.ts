import type { Channel, TracingChannel } from "node:diagnostics_channel";
import { atGlobalScope } from "../../util/host/runtime.js";
import type { Blame } from "./blame.js";
import { channels } from "./channels.js";
import { addError } from "./publish.js";
import { type NamedWrapper, nextEventId, SpanRecord, type SpanState } from "./records.js";
import { perform, type Task } from "./task.js";
import type { BotIdentity, CodeSite, SpanEvent, SpanName, StopOf } from "./types.js";
import { runWrapped } from "./wrappers.js";

// A span follows the contract of `tracePromise` for an async function: start, end, (error,) asyncStart,
// asyncEnd. `tracePromise` itself will not do: it turns a synchronous result into a promise on some
// Node versions, skips asyncEnd on a synchronous throw, and cannot end a span apart from its work.

/** A span's event as its publisher sees it: every field that is printed can be written. */
export type WritableEvent<S extends SpanName> = SpanEvent & {
  -readonly [K in Exclude<keyof StopOf<S>, keyof SpanState>]?: StopOf<S>[K];
};

/** All that is kept of a span until somebody needs its event. */
export interface Beginning {
  /** It tells a subscriber whether the span was open before it subscribed. */
  readonly id: number;
  readonly startedAt: number;
}

/** A span as its publisher holds it. The hidden fields of its event stand here. */
export class Span<S extends SpanName> implements SpanState {
  readonly id: number;
  readonly startedAt: number;
  readonly botId: string | undefined;
  readonly span: S;
  readonly parent: SpanEvent | undefined;
  readonly event: WritableEvent<S>;
  locals: Record<symbol, unknown> | undefined;
  wrappers: NamedWrapper[] | undefined;
  context: unknown;
  update: unknown;
  payload: unknown;
  result: unknown;
  site: CodeSite | undefined;
  callers: readonly CodeSite[] | undefined;
  readonly #channel: TracingChannel<unknown, object>;

  constructor(span: S, identity: BotIdentity, parent: SpanEvent | undefined, earlier: Beginning | undefined) {
    this.id = earlier?.id ?? nextEventId();
    this.startedAt = earlier?.startedAt ?? performance.now();
    this.botId = identity.botId;
    this.span = span;
    this.parent = parent;
    this.#channel = channels[span] as TracingChannel<unknown, object>;
    const time = Date.now() - (earlier ? Math.round(performance.now() - earlier.startedAt) : 0);
    this.event = new SpanRecord(identity, this, time) as SpanEvent as WritableEvent<S>;
  }

  /** Publishes `X.start` and runs `task` inside the span. The caller ends it with `finish` or `fail`. */
  run<T>(task: Task<T>): T {
    const { start, end } = this.#channel;
    const whole = end.hasSubscribers ? thenPublish(end, this.event, task) : task;
    return start.runStores(this.event, this.#enter, this, whole) as T;
  }

  /** Subscribers have added their wrappers by now, as they heard of the start. */
  #enter(task: Task<unknown>): unknown {
    if (this.wrappers === undefined) return perform(task);
    return runWrapped(this.event, this.span, this.wrappers, () => perform(task));
  }

  /** Ends the span with `X.stop`. */
  finish(now = performance.now()): void {
    const event = this.event as WritableEvent<"handler">;
    event.duration = now - this.startedAt;
    this.#channel.asyncStart.publish(event);
    this.#channel.asyncEnd.publish(event);
  }

  /** Ends the span with `X.exception`. */
  fail(error: unknown, blame: Blame, now = performance.now()): void {
    addError(Object.assign(this.event, { duration: now - this.startedAt }, blame), error);
    this.#channel.error.publish(this.event);
    this.finish(now);
  }
}

/** A new span, or `undefined` when nobody hears it. One that began `earlier` must not be run. */
export function createSpan<S extends SpanName>(
  span: S,
  identity: BotIdentity,
  parent?: SpanEvent,
  earlier?: Beginning,
): Span<S> | undefined {
  return channels[span].hasSubscribers && !atGlobalScope()
    ? new Span(span, identity, parent, earlier)
    : undefined;
}

/** Whether anyone hears of such a span when it goes well. */
export function isSuccessHeard(span: SpanName): boolean {
  const { start, end, asyncStart, asyncEnd } = channels[span];
  return asyncEnd.hasSubscribers || start.hasSubscribers || end.hasSubscribers || asyncStart.hasSubscribers;
}

function thenPublish<T>(channel: Channel<unknown, object>, event: SpanEvent, task: Task<T>): Task<T> {
  return {
    work() {
      try {
        return task.work();
      } finally {
        channel.publish(event);
      }
    },
    settled: (failed, value) => task.settled(failed, value),
  };
}
