import { closeSync, openSync, readFileSync, readSync } from "node:fs";
import { startTimer } from "../../util/host/timers.js";
import { oomKillsIn } from "./kernel.js";
import {
  BEAT,
  type BoxContents,
  decode,
  encode,
  type ProcessRecord,
  parseBox,
  places,
  TORN,
  type WatchRecord,
} from "./layout.js";
import { isAt } from "./shelf.js";
import { writeAt } from "./write-at.js";

/** Counts how long a pulse has stood still, in time that the counter itself was awake for. */
export class Stillness {
  #pulse = "";
  #lookedAt = 0;
  #stillFor = 0;

  look(pulse: string, now: number): number {
    // A longer gap means that this thread stood still too, as when the machine slept.
    const awake = Math.min(now - this.#lookedAt, 2 * BEAT);
    this.#stillFor = pulse === this.#pulse ? this.#stillFor + awake : 0;
    this.#pulse = pulse;
    this.#lookedAt = now;
    return Math.round(this.#stillFor);
  }
}

/** A process that lives on for so many ms after a kill in its cgroup did not end by that kill. */
const OUTLIVED_AFTER = 10_000;

/** Follows a cgroup's count of kills, which also has those of a bot's children and neighbours. */
export class Kills {
  #count: number | undefined;
  #since = 0;
  #outlived: number | undefined;

  look(count: number | undefined, now: number): Pick<WatchRecord, "oomKills" | "outlivedKills"> {
    if (count !== this.#count) [this.#count, this.#since] = [count, now];
    if (count !== undefined && now - this.#since >= OUTLIVED_AFTER) this.#outlived = count;
    return { oomKills: count, outlivedKills: this.#outlived };
  }
}

/** What the history's thread offers to code that must run while the bot's thread stands still. */
export interface Lookout {
  /** Hears at each beat for how many ms the pulse has stood still. Returns the function that ends this. */
  onLook(listener: (stillFor: number) => void): () => void;
  /** Nothing, if the box is gone. */
  readBox(): BoxContents | undefined;
  /** The store's. */
  claim(key: string, until: number): Promise<boolean>;
}

/** For a thread other than the bot's: writes the watch record at each beat, for as long as the box can be written. */
export function watchBox(file: string): Omit<Lookout, "claim"> {
  const listeners = new Set<(stillFor: number) => void>();
  const stillness = new Stillness();
  const kills = new Kills();
  let descriptor: number | undefined;
  const beat = (): void => {
    try {
      descriptor = descriptor === undefined ? openSync(file, "r+") : follow(file, descriptor);
      const record = look(descriptor, stillness, kills);
      writeAt(descriptor, encode(record, places.watch) ?? "", places.watch.at);
      startTimer(BEAT, beat);
      for (const listener of listeners) listener(record.stillFor);
    } catch {
      // The bot's thread meets the same trouble, and tells of it.
    }
  };
  beat();
  return {
    onLook(listener) {
      listeners.add(listener);
      return () => void listeners.delete(listener);
    },
    readBox() {
      try {
        return parseBox(readFileSync(file));
      } catch {
        return undefined;
      }
    },
  };
}

/** The bot's thread makes a deleted box again. Until then, its pulse goes on in the old one. */
function follow(file: string, descriptor: number): number {
  try {
    if (isAt(file, descriptor)) return descriptor;
    const restored = openSync(file, "r+");
    closeSync(descriptor);
    return restored;
  } catch {
    return descriptor;
  }
}

function look(descriptor: number, stillness: Stillness, kills: Kills): WatchRecord {
  const head = Buffer.alloc(places.watch.at);
  readSync(descriptor, head, 0, head.length, 0);
  const owner = decode<ProcessRecord>(head, places.process);
  return {
    time: Date.now(),
    rss: process.memoryUsage.rss(),
    stillFor: stillness.look(head.toString("latin1", places.pulse.at), performance.now()),
    ...kills.look(owner !== TORN && owner?.oom ? oomKillsIn(owner.oom.file) : undefined, performance.now()),
  };
}
