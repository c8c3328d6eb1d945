import { type Events, local, type SpanEvent, type Subscriber, updateOf } from "../../core/public.js";
import { readUpdate } from "../../telegram/updates.js";
import { limits } from "../../util/limits.js";
import { cutBytes } from "../../util/text.js";
import type { UpdateEntry } from "../entry.js";
import { stamp } from "../stamp.js";
import { isPayment } from "../update.js";
import type { Box } from "./box.js";
import { encode, places, SLOT_BYTES, type StepRecord, type UpdateRecord } from "./layout.js";

type Step = Required<Pick<StepRecord, "kind" | "name">>;

interface Tracked {
  readonly record: UpdateRecord;
  readonly startedAt: number;
  /** The steps that are open, outermost first. */
  readonly steps: (Step & { readonly event: number })[];
  slot: number | undefined;
  ended: boolean;
}

/** Pulses that an ended update stays for. By then the store has it. */
const KEPT_PULSES = 3;

/**
 * Writes to a box which updates are in progress, and in which step. An update pays one write as it begins, one for
 * each step that it enters, one as its handler returns to a middleware, and one as it ends.
 */
export class Progress {
  readonly #tracked = local<Tracked>("boxed update");
  #box: Box | undefined;
  /** The update that each slot shows. One that has ended stays until its slot is needed. */
  #slots: (Tracked | undefined)[] = [];
  #endedAtPulse: number[] = [];
  /** Those that have gone back to an outer middleware. That is seldom for long, so the next pulse writes it. */
  readonly #behind = new Set<Tracked>();
  #next = 0;
  #pulses = 0;
  #inProgress = 0;

  /** `entryOf` gives the entry of an update that has just begun. */
  subscriber(entryOf: (event: Events["update.start"]) => UpdateEntry | undefined): Subscriber {
    const leave = (event: SpanEvent): void => this.#leave(event);
    const end = (event: Events["update.stop"]): void => this.#end(event);
    return {
      "update.start": (event) => this.#begin(event, entryOf(event)),
      "handler.start": (event) => this.#enter(event, "handler", event.handler),
      "middleware.start": (event) => this.#enter(event, "middleware", event.middleware),
      "handler.stop": leave,
      "handler.exception": leave,
      "middleware.stop": leave,
      "middleware.exception": leave,
      "update.stop": end,
      "update.exception": end,
    };
  }

  writeTo(box: Box): void {
    this.#box = box;
    this.#slots = Array.from({ length: box.slots }, () => undefined);
  }

  /** Catches up, and wipes the updates that the store has by now. Gives how many in progress have no slot. */
  pulse(): number {
    this.#pulses++;
    for (const tracked of this.#behind) this.#writeStep(tracked, performance.now());
    for (const [slot, tracked] of this.#slots.entries()) {
      if (!tracked?.ended || this.#pulses - (this.#endedAtPulse[slot] ?? 0) <= KEPT_PULSES) continue;
      this.#box?.wipe(places.update(slot).at, SLOT_BYTES);
      this.#slots[slot] = undefined;
    }
    return this.#inProgress - this.#slots.filter((tracked) => tracked?.ended === false).length;
  }

  #begin(event: Events["update.start"], entry: UpdateEntry | undefined): void {
    if (entry === undefined || this.#box === undefined) return;
    const { id, time, bot, release, framework, via, updateId, type, chatId, chatType, userId, duplicate } =
      entry;
    const record = {
      id,
      time,
      bot,
      release,
      framework,
      via,
      updateId,
      type,
      chatId,
      chatType,
      userId,
      duplicate,
    };
    const tracked: Tracked = {
      record: isPayment(entry) ? withPayment(record, event) : record,
      startedAt: event.startedAt,
      steps: [],
      slot: undefined,
      ended: false,
    };
    this.#tracked.set(event, tracked);
    this.#inProgress++;
    this.#seat(tracked);
  }

  #enter(event: SpanEvent, kind: Step["kind"], name: string): void {
    const tracked = this.#tracked.get(updateOf(event));
    if (tracked === undefined || tracked.ended) return;
    tracked.steps.push({ kind, name, event: event.id });
    if (tracked.slot === undefined) this.#seat(tracked);
    this.#writeStep(tracked, event.startedAt);
  }

  #leave(event: SpanEvent): void {
    const tracked = this.#tracked.get(updateOf(event));
    const index = tracked?.steps.findLastIndex((step) => step.event === event.id) ?? -1;
    if (tracked === undefined || tracked.ended || index < 0) return;
    tracked.steps.splice(index, 1);
    // A handler that has returned must not get the blame.
    if (event.span === "handler" && tracked.steps.length > 0) this.#writeStep(tracked, performance.now());
    else this.#behind.add(tracked);
  }

  #end(event: Events["update.stop"]): void {
    const tracked = this.#tracked.get(event);
    if (tracked === undefined || tracked.ended) return;
    tracked.ended = true;
    this.#inProgress--;
    const { handler: name, outcome } = event;
    const step = name === undefined ? undefined : ({ kind: "handler", name } as const);
    this.#write(tracked, event.duration, step, outcome);
    if (tracked.slot !== undefined) this.#endedAtPulse[tracked.slot] = this.#pulses;
  }

  /** Slots go round, so the latest that ended stay too. In a full box the newest gives way, and those that hang stay. */
  #seat(tracked: Tracked): void {
    const { length } = this.#slots;
    let slot = this.#next;
    for (let tried = 1; tried < length && this.#slots[slot]?.ended === false; tried++)
      slot = (slot + 1) % length;
    const last = this.#slots[slot];
    if (last) last.slot = undefined;
    this.#slots[slot] = tracked;
    this.#next = (slot + 1) % length;
    tracked.slot = slot;
    this.#box?.write(places.update(slot), tracked.record);
  }

  #writeStep(tracked: Tracked, now: number): void {
    this.#write(tracked, now - tracked.startedAt, tracked.steps.at(-1), undefined);
  }

  #write(tracked: Tracked, at: number, step: Step | undefined, outcome: StepRecord["outcome"]): void {
    this.#behind.delete(tracked);
    if (tracked.slot === undefined) return;
    const name = step?.name && fitName(step.name);
    const record: StepRecord = { id: tracked.record.id, at: Math.round(at), kind: step?.kind, name, outcome };
    this.#box?.write(places.step(tracked.slot), record);
  }
}

function withPayment(record: UpdateRecord, event: Events["update.start"]): UpdateRecord {
  const { payment } = readUpdate(event.update);
  if (payment === undefined) return record;
  const paid = { ...payment, id: stamp(event).id };
  const whole = { ...record, paid };
  // A record that is too long is not written at all.
  return encode(whole, places.update(0)) ? whole : { ...record, paid: { ...paid, chargeId: undefined } };
}

function fitName(name: string): string {
  return name.length * 3 <= limits.boxedNameBytes ? name : cutBytes(name, limits.boxedNameBytes);
}
