import type { Ended, SpanEvent, UpdateEvent, UpdateResult } from "../../../core/public.js";
import { previewOf } from "../../../history/content.js";
import { routineReasons } from "../../../telegram/reasons.js";
import type { SpanView, UpdateFacts, UpdateRow } from "../protocol.js";
import { errorBytes, type KeptError } from "./errors.js";
import { BYTES, textBytes } from "./sizes.js";

/** Spans kept of one update. As many again are kept while they run, to show where it is stuck. */
const MAX_SPANS = 200;
const MAX_ERRORS = 5;

/** All that is kept of one update. It is plain data, and holds no event. */
export class UpdateRecord {
  readonly facts: UpdateFacts;
  readonly spans: SpanView[] = [];
  readonly errors: KeptError[] = [];
  /** JSON, with `includeContent`. */
  content: string | undefined;
  /** Whether its context is a bare part of the update, as in node-telegram-bot-api before 2. */
  isLegacy = false;
  /** How many spans were too many to keep. */
  omitted = 0;
  /** Whether a call failed for a reason that a healthy bot does not meet every day. */
  hasOddFailure = false;
  readonly framework: string;
  readonly #startedAt: number;
  #calls = 0;
  #failedCalls = 0;
  #closedBytes = 0;

  constructor(id: number, event: UpdateEvent) {
    this.framework = event.framework;
    this.#startedAt = event.startedAt;
    this.facts = {
      id,
      bot: event.bot,
      time: event.time,
      updateId: event.updateId,
      type: event.type,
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
      incomplete: false,
      unanswered: false,
      traceId: undefined,
    };
  }

  get isRunning(): boolean {
    return this.facts.outcome === "running";
  }

  get hasFailed(): boolean {
    return this.facts.outcome === "error" || this.facts.outcome === "timeout";
  }

  /** So far, while it runs. */
  get duration(): number {
    return this.isRunning ? performance.now() - this.#startedAt : this.facts.duration;
  }

  get bytes(): number {
    let bytes = BYTES.update + textBytes(this.content) + this.#closedBytes;
    for (const span of this.spans) if (span.duration === undefined) bytes += spanBytes(span);
    for (const error of this.errors) bytes += errorBytes(error);
    return bytes;
  }

  open(event: SpanEvent, kind: SpanView["kind"], name: string): SpanView | undefined {
    if (kind === "request") this.#calls++;
    if (this.spans.length >= 2 * MAX_SPANS) {
      this.omitted++;
      return undefined;
    }
    const span: SpanView = {
      id: event.id,
      parent: event.parent?.id,
      kind,
      name,
      offset: event.startedAt - this.#startedAt,
      duration: undefined,
      selfDuration: undefined,
      threw: undefined,
      remark: undefined,
      failure: undefined,
      payload: undefined,
      result: undefined,
    };
    this.spans.push(span);
    return span;
  }

  close(span: SpanView, duration: number, fields: Partial<SpanView>): void {
    Object.assign(span, fields).duration = duration;
    const reason = span.failure?.reason;
    if (reason !== undefined) {
      this.#failedCalls++;
      this.hasOddFailure ||= !routineReasons.some((routine) => routine === reason);
    }
    const index = this.spans.lastIndexOf(span);
    if (index < MAX_SPANS) {
      this.#closedBytes += spanBytes(span);
    } else {
      this.spans.splice(index, 1);
      this.omitted++;
    }
  }

  addError(error: KeptError): void {
    if (this.errors.length < MAX_ERRORS) this.errors.push(error);
  }

  end(event: UpdateEvent & UpdateResult & Ended): void {
    const { facts } = this;
    facts.outcome = event.outcome;
    facts.duration = event.duration;
    facts.handler = event.handler;
    facts.haltedBy = event.haltedBy;
    facts.firstReply = event.firstReply;
    facts.incomplete = event.incomplete === true;
    facts.traceId = event.traceId;
  }

  row(): UpdateRow {
    const open = this.isRunning ? this.spans.filter((span) => span.duration === undefined) : [];
    // Every middleware on the way in is open too, but only waits for `next`.
    const step = open.findLast((span) => span.kind !== "request");
    const call = open.findLast((span) => span.kind === "request");
    return {
      ...this.facts,
      duration: this.duration,
      stuckIn: [step, call].flatMap((span) => span?.name ?? []),
      error: this.errors[0]?.headline,
      calls: this.#calls,
      failedCalls: this.#failedCalls,
      preview: this.content && previewOf(this.content),
    };
  }
}

function spanBytes({ name, failure, payload, result }: SpanView): number {
  const failureBytes = failure ? BYTES.span + textBytes(failure.description) : 0;
  return BYTES.span + textBytes(name) + textBytes(payload) + textBytes(result) + failureBytes;
}
