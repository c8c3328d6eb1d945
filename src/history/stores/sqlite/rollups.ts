import { overlaps } from "../../match.js";
import type { Ask, Total } from "../../query.js";
import { emptyTally, mergeTally, type Rollup, SLOT, slotOf, type Tally } from "../../rollup.js";
import type { Connection } from "./connection.js";
import { Facts } from "./facts.js";

// Each roll-up is added to a bucket of every width, and narrow buckets go with age. A range is read from the
// widest buckets that fit in it, so a month takes about as many rows as an hour.

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const TIERS = [
  { width: SLOT, keptFor: 2 * HOUR },
  { width: 60_000, keptFor: 26 * HOUR },
  { width: HOUR, keptFor: Infinity },
  { width: DAY, keptFor: Infinity },
];
const WIDEST = TIERS.length - 1;
const END_OF_TIME = 1e6 * DAY;

const widthOf = (tier: number): number => TIERS[tier]?.width ?? DAY;

/** For each width, the time from which its buckets are whole. That is always the start of a wider one. */
function floorsOf(db: Connection): number[] {
  const floors = new Facts(db, "floor");
  return TIERS.map(({ width }) => floors.get(String(width))?.from ?? 0);
}

export function addRollups(db: Connection, rollups: readonly Rollup[]): void {
  if (rollups.length === 0) return;
  const floors = floorsOf(db);
  for (const [tier, { width }] of TIERS.entries()) {
    const buckets = new Map<string, Rollup>();
    for (const rollup of rollups) {
      if (rollup.time < (floors[tier] ?? 0)) continue;
      const { bot, release, series, name } = rollup;
      const time = slotOf(rollup.time, width);
      const id = JSON.stringify([series, time, bot, name, release]);
      const bucket = buckets.get(id) ?? { ...emptyTally(), time, bot, release, series, name };
      buckets.set(id, mergeTally(bucket, rollup));
    }
    for (const bucket of buckets.values()) addBucket(db, width, bucket);
  }
}

function addBucket(
  db: Connection,
  width: number,
  { series, time, bot, name, release, ...tally }: Rollup,
): void {
  const place = [width, series, time, JSON.stringify([bot, name, release])];
  const sql = "SELECT data FROM rollups WHERE width = ? AND series = ? AND time = ? AND key = ?";
  const before = db.get<{ data: string }>(sql, ...place);
  db.run(
    "INSERT INTO rollups VALUES (?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET data = excluded.data",
    ...place,
    JSON.stringify(before ? mergeTally(tally, JSON.parse(before.data)) : tally),
  );
}

export function totals(db: Connection, ask: Ask<"totals">): Total[] {
  const { series, since = 0, until = END_OF_TIME } = ask;
  const merged = new Map<string, Total>();
  const range = [Math.max(since, 0), Math.min(until + 1, END_OF_TIME)] as const;
  for (const row of bucketsIn(db, series, ...range, WIDEST)) {
    if (!overlaps(row, ask)) continue;
    const { bot, name } = row;
    const release = ask.byRelease ? row.release : undefined;
    const key = [bot, name, release].join("\n");
    merged.set(key, mergeTally(merged.get(key) ?? { ...emptyTally(), bot, name, release }, row));
  }
  return [...merged.values()].sort((a, b) => a.first - b.first);
}

export function timeline(
  db: Connection,
  { series, bot, name, since, step, points }: Ask<"timeline">,
): Tally[] {
  const tallies = Array.from({ length: points }, emptyTally);
  const tier = TIERS.findLastIndex(({ width }) => since % width === 0 && step % width === 0);
  for (const row of bucketsIn(db, series, since, since + step * points, Math.max(tier, 0))) {
    // A bucket that is wider than a step goes where it first counted.
    const point = tallies[Math.floor((Math.max(row.time, row.first, since) - since) / step)];
    const isWanted = (bot ?? row.bot) === row.bot && (name ?? row.name) === row.name && row.last >= since;
    if (point && isWanted) mergeTally(point, row);
  }
  return tallies;
}

type Stretch = [tier: number, from: number, to: number];

/** Buckets that cover a range once. Where the narrow ones are gone, a wider one at its edge counts whole. */
function* bucketsIn(
  db: Connection,
  series: Rollup["series"],
  start: number,
  end: number,
  widest: number,
): Iterable<Rollup> {
  const floors = floorsOf(db);
  const cover = (from: number, to: number, tier: number, maySplit: boolean): Stretch[] => {
    const floor = floors[tier] ?? 0;
    const width = widthOf(tier);
    if (from >= to) return [];
    if (from < floor && tier < WIDEST)
      return [...cover(from, Math.min(to, floor), tier + 1, false), ...cover(floor, to, tier, maySplit)];
    if (tier === 0 || !maySplit) return [[tier, slotOf(from, width), to]];
    const [first, last] = [Math.ceil(from / width) * width, slotOf(to, width)];
    if (first >= last) return cover(from, to, tier - 1, true);
    return [...cover(from, first, tier - 1, true), [tier, first, last], ...cover(last, to, tier - 1, true)];
  };
  const sql = "SELECT time, key, data FROM rollups WHERE width = ? AND series = ? AND time >= ? AND time < ?";
  for (const [tier, from, to] of cover(start, end, widest, true)) {
    for (const row of db.all<{ time: number; key: string; data: string }>(
      sql,
      widthOf(tier),
      series,
      from,
      to,
    )) {
      const [bot, name, release] = JSON.parse(row.key);
      yield Object.assign(JSON.parse(row.data), {
        time: row.time,
        series,
        bot,
        name,
        release: release ?? undefined,
      });
    }
  }
}

/** Drops a few buckets that are too old for their width, and gives their number. */
export function ageRollups(db: Connection, maxAge: number, limit: number): number {
  const now = Date.now();
  return TIERS.reduce((sum, { keptFor }, tier) => {
    const from = slotOf(Math.max(now - Math.min(keptFor, maxAge), 0), widthOf(tier + 1));
    return sum + dropBefore(db, tier, from, limit);
  }, 0);
}

/** Drops the oldest of the narrowest buckets. The totals lose nothing while any are narrower than a day. */
export function shedRollups(db: Connection, limit: number): number {
  for (const [tier, { width }] of TIERS.entries()) {
    const oldest = db.get<{ time: number }>(
      "SELECT time FROM rollups WHERE width = ? ORDER BY time LIMIT 1",
      width,
    );
    const wider = widthOf(tier + 1);
    if (oldest) return dropBefore(db, tier, slotOf(oldest.time, wider) + wider, limit);
  }
  return 0;
}

function dropBefore(db: Connection, tier: number, from: number, limit: number): number {
  const floors = new Facts(db, "floor");
  // No width reaches further back than a wider one. Days have no floor, so that today is always counted.
  for (const { width } of TIERS.slice(0, Math.min(tier + 1, WIDEST)))
    if ((floors.get(String(width))?.from ?? 0) < from) floors.set(String(width), { from });
  return db.run(
    `DELETE FROM rollups WHERE (width, series, time, key) IN
     (SELECT width, series, time, key FROM rollups WHERE width = ? AND time < ? ORDER BY time LIMIT ?)`,
    widthOf(tier),
    from,
    limit,
  );
}
