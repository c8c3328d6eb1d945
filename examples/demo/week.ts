// A made-up week of the shop's bot, written through the real store. It is the same week each time, ending now.
import { openStore } from "../../src/history/stores/sqlite/index.js";
import { type Act, DISPATCH, LOCKED_WALLET, ORDER, PAY, START, STATUS } from "./week/acts.js";
import { Customers } from "./week/customers.js";
import { Run } from "./week/run.js";
import type { Random } from "./week/update.js";

const MINUTE = 60_000;
const DAY = 24 * 60 * MINUTE;

/** She was ignored yesterday, and her payment failed. */
export const UNLUCKY_USER = 700_000_123;
const STAFF_USER = 700_000_001;

// Times are days ago.

/** An error of 1.4.0 is resolved, stays away in 1.5.0, and is back in 1.6.0, which also crashes. */
const RUNS = [
  { release: "1.4.0", from: 6.9, to: 5, end: "stop", failing: 0.15 },
  { release: "1.5.0", from: 5, to: 2, end: "vanish", failing: 0 },
  { release: "1.6.0", from: 2, to: 0.6, end: "crash", failing: 0.5 },
  { release: "1.6.0", from: 0.6, to: 0.02, end: "stop", failing: 0.5 },
  { release: "1.6.1", from: 0.02, to: 0.0001, end: "stop", failing: 0 },
] as const;

const UNLUCKY_STORY: [daysAgo: number, userId: number, act: Act][] = [
  [3, UNLUCKY_USER, START],
  [2.999, UNLUCKY_USER, ORDER],
  [2.98, STAFF_USER, { ...DISPATCH, recipient: UNLUCKY_USER }],
  [1, UNLUCKY_USER, { says: "Where is my tea?" }],
  [0.9, UNLUCKY_USER, { ...PAY, chargeId: "stx-made-up-1", error: LOCKED_WALLET }],
  [0.3, UNLUCKY_USER, STATUS],
];

/** Fills the folder at `path` with the last seven days, and about `perDay` updates in each. */
export async function writeWeek(path: string, perDay = 200): Promise<void> {
  const now = Date.now();
  const ago = (days: number): number => Math.round(now - days * DAY);
  const random = seeded();
  const customers = new Customers(random);
  const store = openStore({ path, mode: "record" });
  // The store's thread never keeps a process alive.
  const keepAlive = setInterval(() => {}, MINUTE);
  try {
    for (const [index, { release, from, to, end, failing }] of RUNS.entries()) {
      const run = new Run(index + 1, release, random);
      run.start(ago(from) + 5000);
      const story = UNLUCKY_STORY.filter(([at]) => at < from && at > to);
      for (let at = from - 0.001; at > to + 0.001; at -= (2 * random()) / (perDay * rushAt(at)))
        story.push([at, ...customers.next(failing)]);
      for (const [at, userId, act] of story.sort(([a], [b]) => b - a)) run.handle(ago(at), userId, act);
      run[end](ago(to));

      const [failure] = await store.append(run.take());
      if (index > 0 || failure === undefined) continue;
      run.add(ago(to) + 1000, { kind: "verdict", group: failure.after.id, state: "resolved" });
      await store.append(run.take());
    }
  } finally {
    await store.close().finally(() => clearInterval(keepAlive));
  }
}

/** Each day has a busy time and a quiet one. They follow the week's end and not the clock, so the counts never change. */
function rushAt(daysAgo: number): number {
  return 1 + 0.7 * Math.cos((daysAgo - 0.3) * 2 * Math.PI);
}

function seeded(): Random {
  let state = 20_261_224;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}
