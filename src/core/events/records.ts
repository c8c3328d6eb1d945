import { common } from "../../util/shared.js";
import { releaseOf } from "./release.js";
import type { BaseEvent, BotIdentity, CodeSite, SpanEvent, SpanName, Wrapper } from "./types.js";

// The objects behind events. A hidden field is an accessor on the prototype over a private field,
// which JSON.stringify, console.log and loggers all pass by.

const ids = common("ids", () => ({ last: 0 }));

export function lastEventId(): number {
  return ids.last;
}

export function nextEventId(): number {
  return ++ids.last;
}

export class EventRecord implements BaseEvent {
  readonly #id = nextEventId();
  readonly #botId: string | undefined;
  readonly bot: string;
  readonly framework: string;
  readonly time = Date.now();

  constructor(identity: BotIdentity) {
    this.#botId = identity.botId;
    this.bot = identity.bot;
    this.framework = identity.framework;
  }

  get id(): number {
    return this.#id;
  }

  get release(): string | undefined {
    return releaseOf(this.bot)?.name;
  }

  get botId(): string | undefined {
    return this.#botId;
  }
}

export interface NamedWrapper {
  readonly wrapper: Wrapper;
  readonly subscriberName: string;
}

/** The hidden fields of a span's event. */
export interface SpanState {
  readonly id: number;
  readonly botId: string | undefined;
  readonly span: SpanName;
  readonly parent: SpanEvent | undefined;
  readonly startedAt: number;
  locals: Record<symbol, unknown> | undefined;
  wrappers: NamedWrapper[] | undefined;
  context: unknown;
  update: unknown;
  payload: unknown;
  result: unknown;
  site: CodeSite | undefined;
  callers: readonly CodeSite[] | undefined;
}

const NO_CALLERS: readonly CodeSite[] = Object.freeze([]);

// Events come in many shapes, which makes each access to one slow. So this has a single private field,
// which the publisher fills and reads without going through the event, and no base class to construct.
export class SpanRecord implements SpanEvent {
  readonly #state: SpanState;
  declare readonly bot: string;
  declare readonly framework: string;
  declare readonly time: number;

  constructor(identity: BotIdentity, state: SpanState, time: number) {
    this.#state = state;
    this.bot = identity.bot;
    this.framework = identity.framework;
    this.time = time;
  }

  wrap(wrapper: Wrapper, subscriberName = "unnamed"): void {
    const state = this.#state;
    const entry = { wrapper, subscriberName };
    if (state.wrappers) state.wrappers.push(entry);
    else state.wrappers = [entry];
  }

  get locals(): Record<symbol, unknown> {
    const state = this.#state;
    state.locals ??= {};
    return state.locals;
  }

  get id(): number {
    return this.#state.id;
  }

  get release(): string | undefined {
    return releaseOf(this.bot)?.name;
  }

  get botId(): string | undefined {
    return this.#state.botId;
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

  get site(): CodeSite | undefined {
    return this.#state.site;
  }

  get callers(): readonly CodeSite[] {
    return this.#state.callers ?? NO_CALLERS;
  }

  get context(): unknown {
    return this.#state.context;
  }
  set context(value: unknown) {
    this.#state.context = value;
  }

  get update(): unknown {
    return this.#state.update;
  }
  set update(value: unknown) {
    this.#state.update = value;
  }

  get payload(): unknown {
    return this.#state.payload;
  }
  set payload(value: unknown) {
    this.#state.payload = value;
  }

  get result(): unknown {
    return this.#state.result;
  }
  set result(value: unknown) {
    this.#state.result = value;
  }
}
