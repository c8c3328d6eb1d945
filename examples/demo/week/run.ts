import { cutShortOf } from "../../../src/history/collect/process.js";
import type { Entry, LifeStep, Stamp, UpdateEntry } from "../../../src/history/entry.js";
import { labelOf } from "../../../src/history/operation.js";
import { count, emptyTally, type Rollup, type Series, slotOf } from "../../../src/history/rollup.js";
import { splitOf } from "../../../src/history/split.js";
import { firstIdAt } from "../../../src/history/stamp.js";
import type { Batch } from "../../../src/history/store.js";
import { addTiming } from "../../../src/history/timings.js";
import { type Act, BAD_TIME, BOT, ORDER } from "./acts.js";
import { entryOf, type Random } from "./update.js";

type Unstamped<Of = Entry> = Of extends Entry ? Omit<Of, keyof Stamp> : never;

const CUT_OFF_USER = 700_000_124;
const HOUR = 3_600_000;
/** The store keeps older counts only by the hour, and takes them faster if they come that way. */
const KEPT_FINE = 27 * HOUR;

/** The entries and roll-ups of one process. */
export class Run {
  readonly #entries: Entry[] = [];
  readonly #rollups = new Map<string, Rollup>();
  readonly #number: number;
  readonly #release: string;
  readonly #random: Random;
  #made = 0;

  constructor(number: number, release: string, random: Random) {
    this.#number = number;
    this.#release = release;
    this.#random = random;
  }

  add(time: number, fields: Unstamped): void {
    this.#entries.push({ ...this.#stamp(time), ...fields });
  }

  start(time: number): void {
    const pid = 4100 + this.#number;
    this.#live(time, { step: "start", pid, host: "made-up", releaseKind: "exact", framework: "grammy" });
    this.#live(time + 300, {
      step: "health",
      state: "ready",
      username: "made_up_shop_bot",
      method: "polling",
    });
    this.#live(time + 400, { step: "receiving", receiving: true });
  }

  stop(time: number): void {
    this.#live(time, { step: "exit", code: 0, updates: [], interrupted: 0 });
  }

  vanish(time: number): void {
    this.#live(time, { step: "vanished", updates: [], interrupted: 0 });
  }

  /** A timer throws while an order is in progress. */
  crash(time: number): void {
    const order = this.handle(time - 300, CUT_OFF_USER, { ...ORDER, isCutShort: true });
    this.add(time - 20, { kind: "failure", source: "crash", error: BAD_TIME });
    this.#live(time - 10, { step: "crash", error: BAD_TIME });
    this.#live(time, { step: "exit", code: 1, crashed: true, updates: [cutShortOf(order)], interrupted: 1 });
  }

  handle(time: number, userId: number, act: Act): UpdateEntry {
    const entry = entryOf(this.#stamp(time), this.#number * 100_000 + this.#made, userId, act, this.#random);
    const { id: update, updateId, type, chatId, handler, payment } = entry;
    const about = { update, updateId, type, chatId, userId };
    const { error } = act;
    const end = time + Math.ceil(entry.duration);
    if (act.blocks) this.add(time, { kind: "block", userId, blocked: true });
    if (error) this.add(end, { kind: "failure", source: "handler", step: handler, error, ...about });
    this.#entries.push(entry);
    if (payment) this.add(end, { kind: "payment", ...payment, handler, error, ...about });
    this.#countUpdate(entry);
    return entry;
  }

  take(): Batch {
    const rollups = [...this.#rollups.values()];
    this.#rollups.clear();
    return { entries: this.#entries.splice(0), rollups };
  }

  #live(time: number, step: LifeStep): void {
    this.add(time, { kind: "life", ...step });
  }

  #stamp(time: number): Stamp {
    const instance = `demo0${this.#number}`;
    const id = `${firstIdAt(time)}${(this.#made++).toString(36).padStart(3, "0")}${instance}`;
    return { id, time, bot: BOT, instance, release: this.#release };
  }

  #countUpdate(entry: UpdateEntry): void {
    const { time, type, outcome, firstReply, spans } = entry;
    const failures = Number(outcome === "error");
    this.#count(time, "type", type, {});
    // The store counts an update that was cut short, since no event tells of its end.
    if (outcome !== "interrupted") this.#count(time, "update", "", { failures }, firstReply);
    for (const span of spans) {
      const { kind, name, operation, duration } = span;
      if (duration === undefined) continue;
      if (kind === "request") this.#count(time, kind, name, { inUpdates: 1 }, duration);
      if (kind === "operation")
        this.#count(time, kind, labelOf(span), { [`kind:${operation}`]: 1 }, duration);
      if (kind !== "handler") continue;
      const { telegram: telegramTime, http: httpTime, db: dbTime } = splitOf(entry);
      this.#count(time, kind, name, { failures, telegramTime, httpTime, dbTime }, duration);
    }
  }

  #count(at: number, series: Series, name: string, counts: Record<string, number>, timing?: number): void {
    const time = Date.now() - at > KEPT_FINE ? slotOf(at, HOUR) : slotOf(at);
    const key = `${time} ${series} ${name}`;
    const where = { time, bot: BOT, release: this.#release, series, name };
    const rollup = this.#rollups.get(key) ?? { ...emptyTally(), ...where, first: at };
    this.#rollups.set(key, rollup);
    rollup.last = at;
    for (const [what, amount] of Object.entries({ count: 1, ...counts })) count(rollup, what, amount);
    if (timing !== undefined) addTiming(rollup.timings, timing);
  }
}
