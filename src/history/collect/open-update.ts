import type { Events, SpanEvent } from "../../core/public.js";
import { limits } from "../../util/limits.js";
import type { Outcome, Span, UpdateEntry } from "../entry.js";
import { replay, type Stopwatch, waitOf } from "../split.js";
import { stamp } from "../stamp.js";
import { withFailed } from "../update.js";

export type Writable<T> = { -readonly [Key in keyof T]: T[Key] };

/** What an update and each of its spans take in memory, apart from their content. */
const BYTES = { update: 1000, span: 400 };

/** An update's entry while it is being made. It holds no event, so it keeps no context alive. */
export class OpenUpdate {
  readonly entry: Writable<UpdateEntry>;
  readonly #spans: Span[] = [];
  readonly #errors: string[] = [];
  readonly #startedAt: number;
  #contentLength = 0;
  /** Takes over from the spans once some may be omitted. */
  #stopwatch: Stopwatch | undefined;

  constructor(event: Events["update.start"]) {
    const { id, time, bot, instance, release } = stamp(event);
    this.#startedAt = event.startedAt;
    // Every field is there from the start, so that all entries have one shape.
    this.entry = {
      kind: "update",
      id,
      time,
      bot,
      instance,
      release,
      framework: event.framework,
      updateId: event.updateId,
      type: event.type,
      messageKind: event.messageKind,
      command: event.command,
      via: event.via,
      chatId: event.chatId,
      chatType: event.chatType,
      userId: event.userId,
      lag: event.lag,
      waited: event.waited,
      duplicate: event.duplicate,
      outcome: "running",
      duration: 0,
      handler: undefined,
      haltedBy: undefined,
      firstReply: undefined,
      payment: undefined,
      incomplete: undefined,
      unanswered: undefined,
      traceId: undefined,
      spans: this.#spans,
      omitted: 0,
      calls: 0,
      failedCalls: 0,
      failedOperations: undefined,
      split: undefined,
      errors: this.#errors,
      content: undefined,
      bareContext: undefined,
    };
  }

  get bytes(): number {
    return BYTES.update + this.#spans.length * BYTES.span + 2 * this.#contentLength;
  }

  /** Gives `content` back, unless the update has too much already. */
  afford(content: string | undefined): string | undefined {
    if (content === undefined || this.#contentLength + content.length > limits.contentOfUpdate)
      return undefined;
    this.#contentLength += content.length;
    return content;
  }

  /** Twice the limit may be kept while they run, to show where the update is stuck. */
  begin(span: Span): void {
    if (span.kind === "request") this.entry.calls++;
    if (this.#spans.length >= limits.spansOfUpdate) this.#stopwatch ??= replay(this.#spans, span.offset);
    const wait = this.#stopwatch && waitOf(span);
    if (wait) this.#stopwatch?.begin(wait, span.offset);
    if (this.#spans.length < 2 * limits.spansOfUpdate) this.#spans.push(span);
    else this.entry.omitted++;
  }

  /** Call it once a span has its end. Past the limit, the shortest that went well makes room. */
  ended(span: Span): void {
    if (span.failure) Object.assign(this.entry, withFailed(this.entry, span));
    const wait = this.#stopwatch && waitOf(span);
    if (wait) this.#stopwatch?.end(wait, span.offset + (span.duration ?? 0));
    if (this.#spans.length <= limits.spansOfUpdate || !this.#spans.includes(span)) return;
    const parents = new Set(this.#spans.map(({ parent }) => parent));
    const worth = ({ id, duration, failure, errorType }: Span): number =>
      duration === undefined || failure || errorType || parents.has(id) ? Infinity : duration;
    const least = this.#spans.reduce((least, one) => (worth(one) < worth(least) ? one : least), span);
    this.#spans.splice(this.#spans.indexOf(least), 1);
    this.entry.omitted++;
  }

  addError(headline: string): void {
    if (this.#errors.length < limits.errorsOfUpdate) this.#errors.push(headline);
  }

  end(event: Events["update.stop"]): UpdateEntry {
    const { entry } = this;
    entry.outcome = event.outcome;
    entry.duration = event.duration;
    entry.handler = event.handler;
    entry.haltedBy = event.haltedBy;
    entry.firstReply = event.firstReply;
    entry.incomplete = event.incomplete;
    entry.traceId = event.traceId;
    entry.split = this.#stopwatch?.read(event.duration, event.duration);
    return entry;
  }

  /** A copy of the entry as it stands now. */
  soFar(outcome: Outcome): UpdateEntry {
    const spans = this.#spans.map((span) => ({ ...span }));
    const handler = spans.findLast(({ kind, passed }) => kind === "handler" && !passed)?.name;
    const duration = performance.now() - this.#startedAt;
    const split = this.#stopwatch?.read(duration, duration);
    return { ...this.entry, outcome, duration, handler, spans, split, errors: [...this.#errors] };
  }
}

/** A span as it begins. Every field of a step or a request is there from the start, as in an update's entry. */
export function beginSpan(
  event: SpanEvent,
  {
    id,
    parent,
    kind,
    name,
    site,
    operation,
  }: Pick<Span, "id" | "parent" | "kind" | "name" | "site" | "operation">,
  updateStartedAt: number,
): Writable<Span> {
  return {
    id,
    parent,
    kind,
    name,
    site,
    operation,
    offset: event.startedAt - updateStartedAt,
    duration: undefined,
    selfDuration: undefined,
    passed: undefined,
    halted: undefined,
    errorType: undefined,
    culprit: undefined,
    chatId: undefined,
    late: undefined,
    webhookReply: undefined,
    failure: undefined,
    payload: undefined,
    result: undefined,
  };
}
