import {
  closeSync,
  fstatSync,
  ftruncateSync,
  mkdirSync,
  openSync,
  readSync,
  rmSync,
  writeSync,
} from "node:fs";
import { hostname } from "node:os";
import { dirname } from "node:path";
import { getHeapStatistics } from "node:v8";
import { limits } from "../../util/limits.js";
import { ownKernel, ownOom } from "./kernel.js";
import {
  BOT_SLOTS,
  BOX_VERSION,
  type BotRecord,
  blank,
  boxBytes,
  encode,
  lastSign,
  type Place,
  type ProcessRecord,
  type PulseRecord,
  places,
} from "./layout.js";
import { boxFile, isAt, readBoxes, removeEmptyBoxes, shelfBytes } from "./shelf.js";
import { writeAt } from "./write-at.js";

/** The file of this process's black box. Once it is made, no method throws. */
export class Box {
  readonly file: string;
  /** How many updates it has room for. */
  readonly slots: number;
  readonly #onError: (error: unknown) => void;
  readonly #process: Omit<ProcessRecord, "inode">;
  #descriptor: number | undefined;

  constructor(folder: string, instance: string, onError: (error: unknown) => void) {
    this.file = boxFile(folder, instance);
    this.#onError = onError;
    this.#process = thisProcess(instance);
    removeEmptyBoxes(folder);
    // All of it now, so that a disk that fills up later cannot refuse a write.
    const descriptor = this.#create(Buffer.alloc(boxBytes(limits.boxSlots), "\n"));
    this.#descriptor = descriptor;
    try {
      this.slots = fitOnShelf(folder, descriptor);
    } catch (error) {
      this.remove();
      throw error;
    }
  }

  /** Makes the file again, with all that it said, if it has been deleted or replaced. True if it did. */
  restore(): boolean {
    const lost = this.#descriptor;
    try {
      if (lost === undefined || isAt(this.file, lost)) return false;
      const content = Buffer.alloc(boxBytes(this.slots));
      readSync(lost, content, 0, content.length, 0);
      rmSync(this.file, { force: true });
      this.#descriptor = this.#create(content);
      closeSync(lost);
      return true;
    } catch (error) {
      this.#onError(error);
      return false;
    }
  }

  write(place: Place, record: object): void {
    this.#put(encode(record, place) ?? "\n", place.at);
  }

  wipe(at: number, bytes: number): void {
    this.#put(blank(bytes), at);
  }

  writePulse(rest: Pick<PulseRecord, "unlisted" | "exit">): void {
    const { used_heap_size: heapUsed, heap_size_limit: heapLimit } = getHeapStatistics();
    const pulse: PulseRecord = {
      time: Date.now(),
      rss: process.memoryUsage.rss(),
      heapUsed,
      heapLimit,
      ...rest,
    };
    this.write(places.pulse, pulse);
  }

  /** Those past the first few are known from the store alone. */
  writeBots(bots: readonly BotRecord[]): void {
    for (let slot = 0; slot < BOT_SLOTS; slot++) {
      const bot = bots[slot];
      if (bot) this.write(places.bot(slot), bot);
      else this.wipe(places.bot(slot).at, 1);
    }
  }

  remove(): void {
    try {
      if (this.#descriptor !== undefined) closeSync(this.#descriptor);
      this.#descriptor = undefined;
      rmSync(this.file, { force: true });
    } catch (error) {
      this.#onError(error);
    }
  }

  #create(content: Buffer): number {
    mkdirSync(dirname(this.file), { recursive: true, mode: 0o700 });
    const descriptor = openSync(this.file, "wx+", 0o600);
    try {
      const inode = String(fstatSync(descriptor, { bigint: true }).ino);
      content.write(encode({ ...this.#process, inode }, places.process) ?? "");
      writeSync(descriptor, content);
      return descriptor;
    } catch (error) {
      closeSync(descriptor);
      rmSync(this.file, { force: true });
      throw error;
    }
  }

  #put(text: string, at: number): void {
    try {
      if (this.#descriptor !== undefined) writeAt(this.#descriptor, text, at);
    } catch (error) {
      // A box that has stopped would tell of updates that have long ended.
      this.remove();
      this.#onError(error);
    }
  }
}

function thisProcess(instance: string): Omit<ProcessRecord, "inode"> {
  return {
    version: BOX_VERSION,
    instance,
    started: Date.now(),
    pid: process.pid,
    host: hostname(),
    kernel: ownKernel(),
    oom: ownOom(),
  };
}

/** Shrinks a new box on a crowded shelf, and gives its slots. It is counted first, since siblings start together. */
function fitOnShelf(folder: string, descriptor: number): number {
  if (shelfBytes(folder) <= limits.boxesBytes / 2) return limits.boxSlots;
  ftruncateSync(descriptor, boxBytes(limits.crowdedBoxSlots));
  if (shelfBytes(folder) <= limits.boxesBytes) return limits.crowdedBoxSlots;
  // The dead pile up only while the store is failing.
  const dead = readBoxes(folder).filter(({ living }) => !living);
  const [oldest] = dead.sort((a, b) => lastSign(a) - lastSign(b));
  if (oldest === undefined) throw new Error("too many processes share it for this one to have a black box");
  rmSync(oldest.file, { force: true });
  return limits.crowdedBoxSlots;
}
