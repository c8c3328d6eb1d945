import { addressesOf, type ReplyAddress } from "../../telegram/calls.js";
import type { UpdateFacts } from "../../telegram/updates.js";
import { limits } from "../../util/limits.js";
import type { BotIdentity, CodeSite, SpanEvent } from "../events/types.js";

/** What a person is told of a handler or middleware. */
export interface StepLabel {
  readonly name: string;
  readonly site?: CodeSite | undefined;
}

/** What waits for a message to get through, as far as its update needs to know. */
export interface Waiting {
  readonly kind: "reply" | "payment";
  isFor(chat: number | string): boolean;
  allow(patience: number, held?: number): void;
  delivered(): void;
  updateFailed(error: unknown): void;
  updateEnded(): void;
}

/** What is known of an update's messages. */
export interface Replies {
  /** When the latest message that got through to its chat began, on the monotonic clock. */
  deliveredAt?: number;
  /** The first few other chats that it wrote to. */
  otherChats?: Set<number | string>;
  /** Whether an error of its has been told, even after its end. */
  hasFailed?: true;
  waits?: Set<Waiting>;
  trace?: Pick<SpanEvent, "traceId" | "spanId" | "traceFlags">;
}

/** How far an update has come. It holds no context, so an update that hangs for ever pins none. */
export interface InFlightUpdate {
  readonly bot: BotIdentity;
  readonly facts: UpdateFacts;
  readonly startedAt: number;
  /** Whether it began with the async context on. */
  readonly hasAsyncContext: boolean;
  /** False when nobody heard anything of it as it began. Its steps then have no events. */
  readonly watched: boolean;
  /** The handler that has taken it. */
  handler: string | undefined;
  /** Where that handler was registered. */
  site: CodeSite | undefined;
  /** How many Bot API calls it has made. */
  calls: number;
  /** Milliseconds from its start until a call that its user can see succeeded. */
  firstReply: number | undefined;
  readonly replies: Replies;
  /** The handler or middleware that has control. */
  step: string | undefined;
  stepSite: CodeSite | undefined;
  /** Of its steps that have ended and were slow, the slowest, with its own time in milliseconds. */
  slowest: (StepLabel & { readonly time: number }) | undefined;
  /** The first middleware that kept it from going further, by an error or by not calling `next`. */
  endedIn: StepLabel | undefined;
  /** Whether it fell through the whole chain. */
  passedThrough: boolean;
  ended: boolean;
  /** Its place among the tracked updates, or -1. */
  index: number;
}

const NONE: ReadonlySet<InFlightUpdate> = new Set();

/** A bot's unfinished updates. Not a Set, which would build a new table for nearly each update. */
export class InFlight {
  readonly #tracked: InFlightUpdate[] = [];
  /** Most bots never ask for it, so it exists only from a question until no update is left. */
  #byAddress: Map<ReplyAddress, Set<InFlightUpdate>> | undefined;
  count = 0;

  add(update: InFlightUpdate): void {
    this.count++;
    if (this.#tracked.length >= limits.trackedUpdates) return;
    update.index = this.#tracked.push(update) - 1;
    this.#file(update);
  }

  remove(update: InFlightUpdate): void {
    if (--this.count === 0) this.#byAddress = undefined;
    this.#unfile(update);
    const last = update.index === -1 ? undefined : this.#tracked.pop();
    if (last === undefined || last === update) return;
    last.index = update.index;
    this.#tracked[last.index] = last;
  }

  /** The updates that came from `address`. */
  from(address: ReplyAddress | undefined): ReadonlySet<InFlightUpdate> {
    if (address === undefined || this.count === 0) return NONE;
    if (this.#byAddress === undefined) {
      this.#byAddress = new Map();
      for (const update of this.#tracked) this.#file(update);
    }
    return this.#byAddress.get(address) ?? NONE;
  }

  get oldest(): InFlightUpdate | undefined {
    let oldest = this.#tracked[0];
    for (const update of this.#tracked) {
      if (update.startedAt < (oldest?.startedAt ?? Infinity)) oldest = update;
    }
    return oldest;
  }

  [Symbol.iterator](): Iterator<InFlightUpdate> {
    return this.#tracked.values();
  }

  #file(update: InFlightUpdate): void {
    if (this.#byAddress === undefined) return;
    for (const address of addressesOf(update.facts))
      this.#byAddress.set(address, (this.#byAddress.get(address) ?? new Set()).add(update));
  }

  #unfile(update: InFlightUpdate): void {
    if (this.#byAddress === undefined) return;
    for (const address of addressesOf(update.facts)) {
      const updates = this.#byAddress.get(address);
      if (updates?.delete(update) && updates.size === 0) this.#byAddress.delete(address);
    }
  }
}
