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

export class SpanRecord extends EventRecord implements SpanEvent {
  readonly #span: SpanName;
  readonly #parent: SpanEvent | undefined;
  readonly #startedAt = performance.now();
  #locals: Record<symbol, unknown> | undefined;
  #wrappers: NamedWrapper[] | undefined;
  #context: unknown;
  #update: unknown;
  #payload: unknown;
  #result: unknown;

  constructor(span: SpanName, source: Source, parent: SpanEvent | undefined) {
    super(source);
    this.#span = span;
    this.#parent = parent;
  }

  static wrappersOf(event: SpanRecord): readonly NamedWrapper[] | undefined {
    return event.#wrappers;
  }

  wrap(wrapper: Wrapper, subscriberName = "unnamed"): void {
    const entry = { wrapper, subscriberName };
    if (this.#wrappers) this.#wrappers.push(entry);
    else this.#wrappers = [entry];
  }

  get span(): SpanName {
    return this.#span;
  }

  get parent(): SpanEvent | undefined {
    return this.#parent;
  }

  get startedAt(): number {
    return this.#startedAt;
  }

  get locals(): Record<symbol, unknown> {
    this.#locals ??= {};
    return this.#locals;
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
