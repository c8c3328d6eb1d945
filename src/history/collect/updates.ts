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
import { isObject, type Writable } from "../../util/values.js";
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
import { beginSpan, OpenUpdate } from "./open-update.js";
import { failureOfOperation } from "./operations.js";
import { admitsSequel, type Trail, Trails } from "./trails.js";
import { outsideOperations } from "./waits.js";

export type Ending<Name extends SpanEvent["span"]> = StopOf<Name> & Partial<Failed>;

/** An event that may belong to an update. After the update's end it has no parent, and only the id tells. */
interface Belonging {
  readonly bot: string;
  readonly updateId?: number | undefined;
  readonly parent?: SpanEvent | undefined;
}

export interface UpdateOptions {
  readonly includeContent?: boolean | undefined;
  /** Bytes for the list of updates in progress, and for knowing those that have ended. */
  readonly memory?: number | undefined;
}

/** Makes an entry of each update with its spans, and a sequel of what follows its end. */
export class UpdateCollector {
  readonly #emit: (entry: Entry) => void;
  readonly #includeContent: boolean;
  // Events lead to these and never the other way, so that no context is kept alive.
  readonly #trails = local<Trail>("collected update");
  readonly #spans = local<{ trail: Trail; span: Writable<Span> }>("collected span");
  readonly #known: Trails;

  constructor(
    emit: (entry: Entry) => void,
    { includeContent = false, memory = limits.collectorBytes }: UpdateOptions = {},
  ) {
    this.#emit = emit;
    this.#includeContent = includeContent;
    this.#known = new Trails(memory);
  }

  get bytes(): number {
    return this.#known.bytes;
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
    return this.#known.running().flatMap(({ open }) => open?.soFar("running") ?? []);
  }

  /** Makes entries of the updates in progress, since the process is ending. */
  interrupt(): void {
    for (const trail of this.#known.running()) {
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
    return this.#known.running().some((trail) => trail.id === id);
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
    return this.#known.find(bot, updateId);
  }

  #start(event: Events["update.start"]): void {
    const open = new OpenUpdate(event);
    if (this.#includeContent) {
      open.entry.content = open.afford(snapshot(event.update));
      const isBare = isObject(event.update) && Object.values(event.update).includes(event.context);
      open.entry.bareContext = isBare || undefined;
    }
    this.#trails.set(event, this.#known.begin(open, event.startedAt));
  }

  #end(event: Events["update.stop"]): void {
    const trail = this.#trails.get(event);
    if (trail?.open) this.#close(trail, trail.open.end(event));
  }

  #close(trail: Trail, entry: UpdateEntry): void {
    this.#known.end(trail, entry);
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
    this.#known.charge(trail);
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
      this.#known.charge(trail);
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
    if (fields.span && fields.firstReply === undefined && !admitsSequel(trail, fields.span)) return;
    this.#emit({ kind: "sequel", ...stamp({ bot, time: Date.now() }), update: trail.id, ...fields });
  }

  #afford(event: SpanEvent, content: string | undefined): string | undefined {
    const trail = this.#spans.get(event)?.trail;
    if (trail?.open === undefined) return content;
    const afforded = trail.open.afford(content);
    // At once, since a call that hangs has no end to be charged at.
    this.#known.charge(trail);
    return afforded;
  }
}

function failureOf(event: Ending<"request">): CallFailure {
  const { reason = "other", errorCode, retryAfter, migrateToChatId, httpStatus } = event;
  const description = event.description ?? event.networkError ?? event.errorMessage;
  return { reason, errorCode, description, retryAfter, migrateToChatId, httpStatus };
}
