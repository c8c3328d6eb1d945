import type { UpdateRecord } from "./update-record.js";

/** Updates of one kind, oldest first, each with the bytes that it was last charged. */
class Queue {
  readonly records = new Map<UpdateRecord, number>();
  /** The part of the budget that it can count on. It may use whatever the others leave. */
  readonly share: number;
  bytes = 0;

  constructor(share: number) {
    this.share = share;
  }

  put(record: UpdateRecord): void {
    const { bytes } = record;
    this.bytes += bytes - (this.records.get(record) ?? 0);
    this.records.set(record, bytes);
  }

  remove(record: UpdateRecord): void {
    this.bytes -= this.records.get(record) ?? 0;
    this.records.delete(record);
  }
}

/** A full log drops this much at once, because finding the oldest entry of a busy Map is slow. */
const SHED = 0.02;

/** The latest updates, within a budget of bytes. Failed and slow ones outlast the rest. */
export class UpdateLog {
  readonly #byId = new Map<number, UpdateRecord>();
  readonly #byUpdateId = new Map<string, UpdateRecord>();
  readonly #running = new Queue(0.2);
  readonly #notable = new Queue(0.6);
  readonly #ordinary = new Queue(0.2);
  readonly #queues = [this.#ordinary, this.#notable, this.#running];
  readonly #budget: number;
  readonly #slowAfter: number;

  constructor(budget: number, slowAfter: number) {
    this.#budget = budget;
    this.#slowAfter = slowAfter;
  }

  get bytes(): number {
    return this.#running.bytes + this.#notable.bytes + this.#ordinary.bytes;
  }

  get size(): number {
    return this.#byId.size;
  }

  get(id: number): UpdateRecord | undefined {
    return this.#byId.get(id);
  }

  /** By Telegram's id. Of an update that came twice, it gives the later. */
  find(bot: string, updateId: number | undefined): UpdateRecord | undefined {
    return updateId === undefined ? undefined : this.#byUpdateId.get(keyOf({ bot, updateId }));
  }

  newestFirst(): UpdateRecord[] {
    return [...this.#byId.values()].reverse();
  }

  add(record: UpdateRecord): void {
    this.#byId.set(record.facts.id, record);
    this.#byUpdateId.set(keyOf(record.facts), record);
    this.resize(record);
  }

  /** Call it after each change to a record. One that has been dropped stays dropped. */
  resize(record: UpdateRecord): void {
    if (!this.#byId.has(record.facts.id)) return;
    const home = this.#queueFor(record);
    if (!home.records.has(record)) for (const queue of this.#queues) queue.remove(record);
    home.put(record);
    if (this.bytes > this.#budget) this.#shed();
  }

  #queueFor(record: UpdateRecord): Queue {
    if (record.isRunning) return this.#running;
    const { hasFailed, hasOddFailure, errors, facts } = record;
    const troubled = hasFailed || hasOddFailure || errors.length > 0 || facts.unanswered;
    return troubled || facts.duration >= this.#slowAfter ? this.#notable : this.#ordinary;
  }

  #shed(): void {
    const cursors = this.#queues.map((queue) => {
      const rest = queue.records.keys();
      return { queue, rest, oldest: rest.next().value };
    });
    const [ordinary, notable] = cursors;
    while (this.bytes > this.#budget * (1 - SHED)) {
      let cursor = cursors.reduce((a, b) =>
        b.queue.bytes / b.queue.share > a.queue.bytes / a.queue.share ? b : a,
      );
      // Even where most updates fail, none of them goes before an older one that went well.
      if (cursor === notable && ordinary && idOf(ordinary.oldest) < idOf(notable.oldest)) cursor = ordinary;
      const record = cursor.oldest;
      if (!record) return;
      cursor.oldest = cursor.rest.next().value;
      cursor.queue.remove(record);
      this.#byId.delete(record.facts.id);
      const key = keyOf(record.facts);
      if (this.#byUpdateId.get(key) === record) this.#byUpdateId.delete(key);
    }
  }
}

function keyOf({ bot, updateId }: { bot: string; updateId: number | undefined }): string {
  return `${updateId} ${bot}`;
}

function idOf(record: UpdateRecord | undefined): number {
  return record?.facts.id ?? Infinity;
}
