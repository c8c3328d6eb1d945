import { limits } from "../../util/limits.js";
import { LruMap } from "../../util/lru-map.js";
import type { Span, UpdateEntry } from "../entry.js";
import { isFailed, type OpenUpdate } from "./open-update.js";

/** All that is remembered of an update, also for a while after its end. */
export interface Trail {
  readonly id: string;
  readonly startedAt: number;
  lastSpan: number;
  sequels: number;
  longestSequel: number;
  /** The spans that its entry has without an end. */
  unfinished?: Set<number>;
  open: OpenUpdate | undefined;
}

const TRAIL_BYTES = 300;

/** The updates in progress and those that have lately ended, each within half of a budget of bytes. */
export class Trails {
  /** Each with the bytes that it was last charged. One that is dropped from here still gets its entry. */
  readonly #running = new Map<Trail, number>();
  readonly #ended: LruMap<string, Trail>;
  readonly #runningBudget: number;
  #runningBytes = 0;

  constructor(budget: number) {
    this.#runningBudget = budget / 2;
    this.#ended = new LruMap(Math.floor(budget / 2 / TRAIL_BYTES));
  }

  get bytes(): number {
    return this.#runningBytes + this.#ended.size * TRAIL_BYTES;
  }

  running(): Trail[] {
    return [...this.#running.keys()];
  }

  find(bot: string, updateId: number): Trail | undefined {
    const isIt = ({ open }: Trail): boolean => open?.entry.updateId === updateId && open.entry.bot === bot;
    return this.#ended.peek(keyOf(bot, updateId)) ?? this.running().findLast(isIt);
  }

  begin(open: OpenUpdate, startedAt: number): Trail {
    const { id, bot, updateId, duplicate } = open.entry;
    const trail = { id, startedAt, lastSpan: 0, sequels: 0, longestSequel: 0, open };
    // Of an update that came twice, the later is meant.
    if (duplicate && updateId !== undefined) this.#ended.delete(keyOf(bot, updateId));
    this.#running.set(trail, 0);
    this.charge(trail);
    return trail;
  }

  end(trail: Trail, { bot, updateId, spans }: UpdateEntry): void {
    trail.open = undefined;
    for (const { id, duration } of spans)
      if (duration === undefined) trail.unfinished = (trail.unfinished ?? new Set<number>()).add(id);
    this.#unlist(trail);
    if (updateId !== undefined) this.#ended.set(keyOf(bot, updateId), trail);
  }

  /** Call it whenever an update in progress has grown. */
  charge(trail: Trail): void {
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

/**
 * Whether a span that ends after its update gets an entry. Past the limit, as many again get one if they failed
 * or were the longest yet.
 */
export function admitsSequel(trail: Trail, span: Span): boolean {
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
