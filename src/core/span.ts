import type { Channel, TracingChannel } from "node:diagnostics_channel";
import { channels } from "./channels.js";
import type { Failed, SpanEvent, SpanName, StopOf } from "./events.js";
import { perform, type Task } from "./observe.js";
import { addError } from "./publish.js";
import { type NamedWrapper, nextEventId, type Source, SpanRecord, type SpanState } from "./records.js";
import { WrappedTask } from "./wrappers.js";

// A span follows the contract of `tracePromise` for an async function: start, end, (error,) asyncStart,
// asyncEnd. `tracePromise` itself will not do: it turns a synchronous result into a promise on some
// Node versions, skips asyncEnd on a synchronous throw, and cannot end a span apart from its work.

/** A span's event as its publisher sees it: every field that is printed can be written. */
export type Draft<S extends SpanName> = SpanEvent & {
  -readonly [K in Exclude<keyof StopOf<S>, keyof SpanState>]?: StopOf<S>[K];
};

export type Blame = Pick<Failed, "origin" | "culprit">;

/** A span as its publisher holds it. The hidden fields of its event stand here. */
export class Span<S extends SpanName> implements SpanState {
  readonly id = nextEventId();
  readonly startedAt = performance.now();
  readonly botId: string | undefined;
  readonly span: S;
  readonly parent: SpanEvent | undefined;
  readonly event: Draft<S>;
  locals: Record<symbol, unknown> | undefined;
  wrappers: NamedWrapper[] | undefined;
  context: unknown;
  update: unknown;
  payload: unknown;
  result: unknown;
  readonly #channel: TracingChannel<unknown, object>;

  constructor(span: S, channel: TracingChannel<unknown, object>, source: Source, parent?: SpanEvent) {
    this.botId = source.botId;
    this.span = span;
    this.parent = parent;
    this.#channel = channel;
    this.event = new SpanRecord(source, this) as SpanEvent as Draft<S>;
  }

  /** Publishes `X.start` and performs `task` inside the span. The caller ends it with `finish` or `fail`. */
  run<T>(task: Task<T>): T {
    const { start, end } = this.#channel;
    const whole = end.hasSubscribers ? thenPublish(end, this.event, task) : task;
    return start.runStores(this.event, this.#perform as (task: Task<T>) => T, this, whole) as T;
  }

  /** Ends the span with `X.stop`. */
  finish(now = performance.now()): void {
    const event = this.event as Draft<"handler">;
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

  #perform<T>(task: Task<T>): T {
    return this.wrappers ? new WrappedTask(this.event, this.wrappers, task).perform() : perform(task);
  }
}

/** A new span, or `undefined` when nobody hears it. */
export function draft<S extends SpanName>(span: S, source: Source, parent?: SpanEvent): Span<S> | undefined {
  const channel = channels[span] as TracingChannel<unknown, object> & { hasSubscribers: boolean };
  return channel.hasSubscribers ? new Span(span, channel, source, parent) : undefined;
}

/** Performs `task`, inside `span` if there is one. */
export function trace<T>(span: Pick<Span<SpanName>, "run"> | undefined, task: Task<T>): T {
  return span ? span.run(task) : perform(task);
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
