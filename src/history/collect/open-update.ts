import type { Events, SpanEvent } from "../../core/public.js";
import { limits } from "../../util/limits.js";
import type { Writable } from "../../util/values.js";
import type { Entry, ErrorRecord, Outcome, Span, UpdateEntry } from "../entry.js";
import { replay, type Stopwatch, waitOf } from "../split.js";
import { stamp } from "../stamp.js";
import { withError, withFailed } from "../update.js";

/** What an update and each of its spans take in memory, apart from their content. */
const BYTES = { update: 1000, span: 400 };

/** What an entry takes in memory apart from content, if it is an update with no error. Any other may be far larger. */
export function plainBytesOf(entry: Entry): number | undefined {
  const isPlain = entry.kind === "update" && entry.errors.length === 0;
  return isPlain ? BYTES.update + entry.spans.length * BYTES.span : undefined;
}

/** An update's entry while it is being made. It holds no event, so it keeps no context alive. */
export class OpenUpdate {
  readonly entry: Writable<UpdateEntry>;
  readonly #spans: Span[] = [];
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
      errors: [],
      errorDetails: undefined,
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
    if (this.entry.omitted > 0 && !this.#spans.includes(span)) {
      // It found no room as it began, but may have turned out the slow one.
      this.#spans.splice(this.#spans.findLastIndex(({ id }) => id < span.id) + 1, 0, span);
      this.entry.omitted--;
    }
    if (this.#spans.length <= limits.spansOfUpdate) return;
    const least = leastOf(this.#spans, this.#spans.length > 2 * limits.spansOfUpdate);
    if (least === undefined) return;
    this.#spans.splice(this.#spans.indexOf(least), 1);
    this.entry.omitted++;
  }

  addError(error: ErrorRecord): void {
    Object.assign(this.entry, withError(this.entry, error));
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
    return { ...this.entry, outcome, duration, handler, spans, split };
  }
}

/** The span that is least missed. Unless one `must` go, it is none of those that still run or hold others. */
function leastOf(spans: readonly Span[], must: boolean): Span | undefined {
  const parents = new Set(spans.map(({ parent }) => parent));
  const leaves = spans.filter(({ id }) => !parents.has(id));
  const ended = leaves.filter(({ duration }) => duration !== undefined);
  const isLess = (one: Span, other: Span): boolean =>
    isFailed(one) === isFailed(other) ? (one.duration ?? 0) < (other.duration ?? 0) : isFailed(other);
  const longest = Math.max(...ended.map(({ duration = 0 }) => duration));
  const spared = ended.find(({ duration }) => duration === longest);
  const others = ended.filter((span) => span !== spared);
  if (others.length > 0) return others.reduce((least, one) => (isLess(one, least) ? one : least));
  return must ? leaves.findLast((span) => span !== spared) : undefined;
}

export function isFailed({ failure, errorType, captured }: Span): boolean {
  return Boolean(failure || errorType || captured);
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
    captured: undefined,
    chatId: undefined,
    late: undefined,
    webhookReply: undefined,
    failure: undefined,
    payload: undefined,
    result: undefined,
  };
}
