import { openSync, readSync, writeSync } from "node:fs";
import { startTimer } from "../../util/host/timers.js";
import { oomKillsIn } from "./kernel.js";
import { BEAT, decode, encode, type ProcessRecord, places, TORN, type WatchRecord } from "./layout.js";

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

/** For a thread other than the bot's: writes the watch record at each beat, for as long as the box can be written. */
export function watchBox(file: string): void {
  const stillness = new Stillness();
  let descriptor: number | undefined;
  const beat = (): void => {
    try {
      descriptor ??= openSync(file, "r+");
      writeSync(descriptor, encode(look(descriptor, stillness), places.watch) ?? "", places.watch.at);
      startTimer(BEAT, beat);
    } catch {
      // The bot's thread meets the same trouble, and tells of it.
    }
  };
  beat();
}

function look(descriptor: number, stillness: Stillness): WatchRecord {
  const head = Buffer.alloc(places.watch.at);
  readSync(descriptor, head, 0, head.length, 0);
  const owner = decode<ProcessRecord>(head, places.process);
  return {
    time: Date.now(),
    rss: process.memoryUsage.rss(),
    stillFor: stillness.look(head.toString("latin1", places.pulse.at), performance.now()),
    oomKills: owner !== TORN && owner?.oom ? oomKillsIn(owner.oom.file) : undefined,
  };
}
