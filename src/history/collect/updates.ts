import {
  type CodeSite,
  type Events,
  type Failed,
  local,
  type SpanEvent,
  type StopOf,
  type Subscriber,
  updateOf,
} from "../../core/public.js";
import { limits } from "../../util/limits.js";
import { LruMap } from "../../util/lru-map.js";
import { isObject } from "../../util/values.js";
import { snapshot, snapshotPayload } from "../content.js";
import type {
  CallFailure,
  Entry,
  ErrorRecord,
  Payment,
  SequelEntry,
  Span,
  Stamp,
  UpdateEntry,
} from "../entry.js";
import { stamp } from "../stamp.js";
import { beginSpan, isFailed, OpenUpdate, type Writable } from "./open-update.js";
import { failureOfOperation } from "./operations.js";
import { outsideOperations } from "./waits.js";

export type Ending<Name extends SpanEvent["span"]> = StopOf<Name> & Partial<Failed>;

/** An event that may belong to an update. After the update's end it has no parent, and only the id tells. */
interface Belonging {
  readonly bot: string;
  readonly updateId?: number | undefined;
  readonly parent?: SpanEvent | undefined;
}

/** All that is remembered of an update, also for a while after its end. */
interface Trail {
  readonly id: string;
  readonly startedAt: number;
  lastSpan: number;
  sequels: number;
  longestSequel: number;
  /** The spans that its entry has without an end. */
  unfinished?: Set<number>;
  open: OpenUpdate | undefined;
}

export interface UpdateOptions {
  readonly includeContent?: boolean | undefined;
  /** Bytes for the list of updates in progress, and for knowing those that have ended. */
  readonly memory?: number | undefined;
}

const TRAIL_BYTES = 300;

/** Makes an entry of each update with its spans, and a sequel of what follows its end. */
export class UpdateCollector {
  readonly #emit: (entry: Entry) => void;
  readonly #includeContent: boolean;
  // Events lead to these and never the other way, so that no context is kept alive.
  readonly #trails = local<Trail>("collected update");
  readonly #spans = local<{ trail: Trail; span: Writable<Span> }>("collected span");
  /** Each with the bytes that it was last charged. One that is dropped from here still gets its entry. */
  readonly #running = new Map<Trail, number>();
  readonly #ended: LruMap<string, Trail>;
  readonly #runningBudget: number;
  #runningBytes = 0;

  constructor(
    emit: (entry: Entry) => void,
    { includeContent = false, memory = limits.collectorBytes }: UpdateOptions = {},
  ) {
    this.#emit = emit;
    this.#includeContent = includeContent;
    this.#runningBudget = memory / 2;
    this.#ended = new LruMap(Math.floor(memory / 2 / TRAIL_BYTES));
  }

  get bytes(): number {
    return this.#runningBytes + this.#ended.size * TRAIL_BYTES;
  }

  get subscriber(): Subscriber {
    const endStep = (event: Ending<"handler"> | Ending<"middleware">): void => this.#endStep(event);
    return {
      "update.start": (event) => this.#start(event),
      "update.stop": (event) => this.#end(event),
      "update.exception": (event) => this.#end(event),
      "handler.start": (event) => this.#begin(event, "handler", event.handler, event.site),
      "handler.stop": endStep,
      "handler.exception": endStep,
      "middleware.start": (event) => this.#begin(event, "middleware", event.middleware, event.site),
      "middleware.stop": endStep,
      "middleware.exception": endStep,
      "request.start": (event) => this.#beginCall(event),
      "request.stop": (event) => this.#endCall(event),
      "request.exception": (event) => this.#endCall(event),
      "operation.start": (event) => this.#beginOperation(event),
      "operation.stop": (event) => this.#endOperation(event),
      "operation.exception": (event) => this.#endOperation(event),
      "error.captured": (event) => this.#noteCaptured(event),
      "query.unanswered": (event) => this.#noteUnanswered(event),
      crash: () => this.interrupt(),
    };
  }

  /** The updates in progress, as they stand now. */
  running(): UpdateEntry[] {
    return [...this.#running.keys()].flatMap(({ open }) => open?.soFar("running") ?? []);
  }

  /** Makes entries of the updates in progress, since the process is ending. */
  interrupt(): void {
    for (const trail of [...this.#running.keys()]) {
      if (trail.open) this.#close(trail, trail.open.soFar("interrupted"));
    }
  }

  /** The id of the entry of the update that an event belongs to. */
  idOf(event: Belonging): string | undefined {
    return this.#trailOf(event)?.id;
  }

  /** The entry of an update in progress, as far as it is made. */
  entryOf(event: Events["update.start"]): UpdateEntry | undefined {
    return this.#trails.get(event)?.open?.entry;
  }

  isRunning(id: string | undefined): boolean {
    return [...this.#running.keys()].some((trail) => trail.id === id);
  }

  /** Notes a failure in its update, and gives the id of that update's entry. */
  noteError(event: Belonging, error: ErrorRecord): string | undefined {
    const trail =
      ("span" in event && this.#trails.get(event as SpanEvent & Belonging)) || this.#trailOf(event);
    trail?.open?.addError(error);
    return trail?.id;
  }

  /** The same for what came of its payment. */
  notePayment(event: Belonging, payment: Payment): string | undefined {
    const trail = this.#trailOf(event);
    if (trail?.open) trail.open.entry.payment = payment;
    else if (trail) this.#emitSequel(event.bot, trail, { payment });
    return trail?.id;
  }

  #trailOf({ bot, updateId, parent }: Belonging): Trail | undefined {
    const known = this.#trails.get(parent && updateOf(parent));
    if (known || updateId === undefined) return known;
    const isIt = ({ open }: Trail): boolean => open?.entry.updateId === updateId && open.entry.bot === bot;
    return this.#ended.peek(keyOf(bot, updateId)) ?? [...this.#running.keys()].findLast(isIt);
  }

  #start(event: Events["update.start"]): void {
    const open = new OpenUpdate(event);
    if (this.#includeContent) {
      open.entry.content = open.afford(snapshot(event.update));
      const isBare = isObject(event.update) && Object.values(event.update).includes(event.context);
      open.entry.bareContext = isBare || undefined;
    }
    const trail = {
      id: open.entry.id,
      startedAt: event.startedAt,
      lastSpan: 0,
      sequels: 0,
      longestSequel: 0,
      open,
    };
    this.#trails.set(event, trail);
    // Of an update that came twice, the later is meant.
    if (event.duplicate && event.updateId !== undefined) this.#ended.delete(keyOf(event.bot, event.updateId));
    this.#running.set(trail, 0);
    this.#charge(trail);
  }

  #end(event: Events["update.stop"]): void {
    const trail = this.#trails.get(event);
    if (trail?.open) this.#close(trail, trail.open.end(event));
  }

  #close(trail: Trail, entry: UpdateEntry): void {
    trail.open = undefined;
    for (const { id, duration } of entry.spans)
      if (duration === undefined) trail.unfinished = (trail.unfinished ?? new Set<number>()).add(id);
    this.#unlist(trail);
    if (entry.updateId !== undefined) this.#ended.set(keyOf(entry.bot, entry.updateId), trail);
    this.#emit(entry);
  }

  #begin(
    event: SpanEvent,
    kind: Span["kind"],
    name: string,
    site?: CodeSite,
    operation?: Span["operation"],
  ): Writable<Span> | undefined {
    const trail = this.#trailOf(event);
    if (trail === undefined) return undefined;
    const parent = this.#spans.get(event.parent)?.span.id;
    const span = beginSpan(
      event,
      { id: ++trail.lastSpan, parent, kind, name, site, operation },
      trail.startedAt,
    );
    this.#spans.set(event, { trail, span });
    trail.open?.begin(span);
    this.#charge(trail);
    return span;
  }

  #beginCall(event: Events["request.start"]): void {
    const span = this.#begin(event, "request", event.method);
    if (span === undefined) return;
    span.chatId = event.chatId;
    span.late = event.late;
    if (this.#includeContent)
      span.payload = this.#afford(event, snapshotPayload(event.method, event.payload ?? {}));
  }

  #beginOperation(event: Events["operation.start"]): void {
    const span = this.#begin(event, "operation", event.name, undefined, event.kind);
    if (span === undefined) return;
    span.system = event.system;
    span.host = event.host ?? (this.#includeContent ? event.linkedHost : undefined);
    span.linked = event.linkedHost !== undefined || undefined;
  }

  #endOperation(event: Ending<"operation">): void {
    this.#finish(event, (span) => {
      span.status = event.status;
      span.failure = failureOfOperation(event);
    });
  }

  #endStep(event: Ending<"handler"> | Ending<"middleware">): void {
    this.#finish(event, (span) => {
      span.selfDuration = event.selfDuration;
      if ("handler" in event) span.passed = event.passed || undefined;
      else span.halted = event.halted || undefined;
    });
  }

  #endCall(event: Ending<"request">): void {
    this.#finish(event, (span) => {
      span.webhookReply = event.webhookReply || undefined;
      if (!event.ok) span.failure = failureOf(event);
      else if (this.#includeContent) span.result = this.#afford(event, snapshot(event.result));
    });
  }

  #finish(event: Ending<Span["kind"]>, fill: (span: Writable<Span>) => void): void {
    const begun = this.#spans.get(event);
    if (begun === undefined) return;
    const { trail } = begun;
    // Once the update has ended, its entry holds the span as it was then.
    const span = trail.open ? begun.span : { ...begun.span };
    span.duration = event.duration;
    span.errorType = event.errorType;
    span.culprit = event.culprit || undefined;
    fill(span);
    const firstReply = "firstReply" in event ? event.firstReply : undefined;
    if (trail.open) {
      trail.open.entry.firstReply ??= firstReply;
      trail.open.ended(span);
      this.#charge(trail);
    } else {
      this.#emitSequel(event.bot, trail, { span, firstReply });
    }
  }

  #noteCaptured({ parent }: Events["error.captured"]): void {
    const begun = this.#spans.get(outsideOperations(parent));
    // The entry of an update that has ended holds the span, and must not change.
    if (begun?.trail.open) begun.span.captured = true;
    else if (begun) begun.span = { ...begun.span, captured: true };
  }

  #noteUnanswered(event: Events["query.unanswered"]): void {
    const trail = this.#trailOf(event);
    if (trail?.open) trail.open.entry.unanswered = true;
    else if (trail) this.#emitSequel(event.bot, trail, { unanswered: true });
  }

  /** A reader that an update started may go on calling for days. */
  #emitSequel(bot: string, trail: Trail, fields: Omit<SequelEntry, keyof Stamp | "kind" | "update">): void {
    if (fields.span && fields.firstReply === undefined && !admits(trail, fields.span)) return;
    this.#emit({ kind: "sequel", ...stamp({ bot, time: Date.now() }), update: trail.id, ...fields });
  }

  #afford(event: SpanEvent, content: string | undefined): string | undefined {
    const trail = this.#spans.get(event)?.trail;
    if (trail?.open === undefined) return content;
    const afforded = trail.open.afford(content);
    // At once, since a call that hangs has no end to be charged at.
    this.#charge(trail);
    return afforded;
  }

  #charge(trail: Trail): void {
    const charged = this.#running.get(trail);
    if (charged === undefined || trail.open === undefined) return;
    this.#runningBytes += trail.open.bytes - charged;
    this.#running.set(trail, trail.open.bytes);
    if (this.#runningBytes <= this.#runningBudget) return;
    for (const oldest of this.#running.keys()) {
      if (this.#runningBytes > this.#runningBudget * 0.9) this.#unlist(oldest);
      else break;
    }
  }

  #unlist(trail: Trail): void {
    this.#runningBytes -= this.#running.get(trail) ?? 0;
    this.#running.delete(trail);
  }
}

/** Past the limit, as many again may come that failed or were the longest yet. */
function admits(trail: Trail, span: Span): boolean {
  // Its update's entry shows it as running until this tells otherwise.
  if (trail.unfinished?.delete(span.id)) return true;
  const { duration = 0 } = span;
  const isOfNote = isFailed(span) || duration > trail.longestSequel;
  trail.longestSequel = Math.max(trail.longestSequel, duration);
  if (trail.sequels >= limits.spansOfUpdate * (isOfNote ? 2 : 1)) return false;
  trail.sequels++;
  return true;
}

function keyOf(bot: string, updateId: number): string {
  return `${updateId} ${bot}`;
}

function failureOf(event: Ending<"request">): CallFailure {
  const { reason = "other", errorCode, retryAfter, migrateToChatId, httpStatus } = event;
  const description = event.description ?? event.networkError ?? event.errorMessage;
  return { reason, errorCode, description, retryAfter, migrateToChatId, httpStatus };
}
