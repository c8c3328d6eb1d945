import { overlaps } from "../../match.js";
import type { Answer, Ask, Total } from "../../query.js";
import { emptyTally, mergeTally, type Rollup, type Series, SLOT, type Tally } from "../../rollup.js";
import { Table } from "./table.js";

type Slot = Tally & Pick<Rollup, "time" | "series" | "name"> & { readonly bot: string | undefined };

const HOUR = 3_600_000;

/** Totals since the start, and timelines of the last hour or so. */
export class Rollups {
  readonly #totals: Table<Total & { readonly series: Series }>;
  readonly #slots: Table<Slot>;
  /** The updates of all bots together have room of their own, so that many bots cannot shorten their chart. */
  readonly #allBots = new Map<number, Slot>();

  /** What `#allBots` takes at most. */
  static readonly FIXED_BYTES = (HOUR / SLOT) * 700;

  constructor(totalsBudget: number, slotsBudget: number) {
    this.#totals = new Table(totalsBudget);
    this.#slots = new Table(slotsBudget);
  }

  get bytes(): number {
    return Rollups.FIXED_BYTES + this.#totals.bytes + this.#slots.bytes;
  }

  add(rollup: Rollup): void {
    const { time, bot, release, series, name } = rollup;
    const key = [series, bot, name].join("\n");
    const ofRelease = `${key}\n${release}`;
    const total = this.#totals.get(ofRelease) ?? { ...emptyTally(), bot, name, release, series };
    this.#totals.set(ofRelease, mergeTally(total, rollup));
    if (series !== "update" && series !== "failure" && series !== "command") return;

    const inSlot = `${key}\n${time}`;
    this.#slots.set(
      inSlot,
      mergeTally(this.#slots.get(inSlot) ?? { ...emptyTally(), time, bot, series, name }, rollup),
    );
    if (series === "update") mergeTally(this.#slotOfAll(time), rollup);
  }

  totals(ask: Ask<"totals">): Answer<"totals"> {
    const merged = new Map<string, Total>();
    for (const row of this.#totals.rows()) {
      if (row.series !== ask.series || !overlaps(row, ask)) continue;
      const { bot, name } = row;
      const release = ask.byRelease ? row.release : undefined;
      const key = [bot, name, release].join("\n");
      merged.set(key, mergeTally(merged.get(key) ?? { ...emptyTally(), bot, name, release }, row));
    }
    return [...merged.values()].sort((a, b) => a.first - b.first);
  }

  timeline({ series, bot, name, since, step, points }: Ask<"timeline">): Answer<"timeline"> {
    const tallies = Array.from({ length: points }, emptyTally);
    for (const slot of series === "update" && bot === undefined
      ? this.#allBots.values()
      : this.#slots.rows()) {
      const isWanted =
        slot.series === series && (bot ?? slot.bot) === slot.bot && (name ?? slot.name) === slot.name;
      const point = tallies[Math.floor((slot.time - since) / step)];
      if (isWanted && point) mergeTally(point, slot);
    }
    return tallies;
  }

  #slotOfAll(time: number): Slot {
    let slot = this.#allBots.get(time);
    if (slot) return slot;
    // A clock that was set back leaves slots in the future.
    for (const old of this.#allBots.keys())
      if (old > time + SLOT || old <= time - HOUR) this.#allBots.delete(old);
    slot = { ...emptyTally(), time, bot: undefined, series: "update", name: "" };
    this.#allBots.set(time, slot);
    return slot;
  }
}
