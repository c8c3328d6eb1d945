import type { TracingChannel } from "node:diagnostics_channel";
import type { BaseEvent, SpanEvent, SpanName, Wrapper } from "./events.js";

// The objects behind events. A hidden field is an accessor on the prototype over a private field,
// which JSON.stringify, console.log and loggers all pass by.

/** The bot that an event is about. */
export type Source = Pick<BaseEvent, "bot" | "framework" | "botId">;

// Two copies of this package share the channels, so they must share the numbering too.
const shared = globalThis as { [key: symbol]: { last: number } | undefined };
const ids = shared[Symbol.for("gramscope.ids")] ?? { last: 0 };
shared[Symbol.for("gramscope.ids")] = ids;

export function lastEventId(): number {
  return ids.last;
}

export class EventRecord implements BaseEvent {
  readonly #id = ++ids.last;
  readonly #botId: string | undefined;
  readonly bot: string;
  readonly framework: string;
  readonly time = Date.now();

  constructor(source: Source) {
    this.#botId = source.botId;
    this.bot = source.bot;
    this.framework = source.framework;
  }

  get id(): number {
    return this.#id;
  }

  get botId(): string | undefined {
    return this.#botId;
  }
}

export interface NamedWrapper {
  readonly wrapper: Wrapper;
  readonly subscriberName: string;
}

/**
 * What every span has out of sight. Events come in many shapes, which makes each read of one slow, so
 * the code that runs for every span reads this one field and goes on from there.
 */
export interface SpanState {
  readonly span: SpanName;
  readonly channel: TracingChannel<unknown, object>;
  readonly parent: SpanEvent | undefined;
  readonly startedAt: number;
  readonly locals: Record<symbol, unknown>;
  wrappers: NamedWrapper[] | undefined;
}

export class SpanRecord extends EventRecord implements SpanEvent {
  readonly #state: SpanState;
  #context: unknown;
  #update: unknown;
  #payload: unknown;
  #result: unknown;

  constructor(source: Source, state: SpanState) {
    super(source);
    this.#state = state;
  }

  static stateOf(event: SpanRecord): SpanState {
    return event.#state;
  }

  wrap(wrapper: Wrapper, subscriberName = "unnamed"): void {
    const state = this.#state;
    const entry = { wrapper, subscriberName };
    if (state.wrappers) state.wrappers.push(entry);
    else state.wrappers = [entry];
  }

  get span(): SpanName {
    return this.#state.span;
  }

  get parent(): SpanEvent | undefined {
    return this.#state.parent;
  }

  get startedAt(): number {
    return this.#state.startedAt;
  }

  get locals(): Record<symbol, unknown> {
    return this.#state.locals;
  }

  get context(): unknown {
    return this.#context;
  }
  set context(value: unknown) {
    this.#context = value;
  }

  get update(): unknown {
    return this.#update;
  }
  set update(value: unknown) {
    this.#update = value;
  }

  get payload(): unknown {
    return this.#payload;
  }
  set payload(value: unknown) {
    this.#payload = value;
  }

  get result(): unknown {
    return this.#result;
  }
  set result(value: unknown) {
    this.#result = value;
  }
}
