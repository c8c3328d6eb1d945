import { expect, test, vi } from "vitest";
import { statusOf } from "../../src/history/status.js";
import { MemoryStore } from "../../src/history/stores/memory/index.js";
import { aLifeStep, anError, aRollup } from "./entries.js";

const DAY = 86_400_000;
const NOW = Date.now();
const NOTHING_LOST = { updates: [], interrupted: 0 };

/** One process's entries. It is living unless it has `steps`. */
function aRun(
  instance,
  { bot = "shop", botId = bot, ago = 0, steps = undefined, receiving = true, ...alive } = {},
) {
  let time = NOW - ago;
  const entry = (fields) => ({
    ...aLifeStep({ bot, time: time++, ...fields }),
    instance,
    id: `${time}${instance}`,
  });
  const start = entry({ step: "start", pid: 1, host: "vps", botId });
  const entries = [start, entry({ step: "health", state: "ready" }), ...(steps ?? []).map(entry)];
  return {
    entries,
    living: steps ? [] : [{ instance, bots: [{ start, state: "ready", receiving }], ...alive }],
  };
}

async function historyOf(runs, rollups = []) {
  const store = new MemoryStore({ maxBytes: 1e9, slowAfter: 1000 });
  await store.append({ entries: runs.flatMap(({ entries }) => entries), rollups });
  return Object.assign(store, { living: () => runs.flatMap(({ living }) => living) });
}

const status = async (runs, scope = {}) => statusOf(await historyOf(runs), scope);
const vanished = [{ step: "vanished", ...NOTHING_LOST }];
const exit = (code, fields = {}) => ({ step: "exit", code, ...NOTHING_LOST, ...fields });
const stop = (reason, error = undefined) => [
  { step: "health", state: "stopped" },
  { step: "shutdown", reason, error },
];

test.each([
  ["no bot at all", false, []],
  ["a bot that receives", true, [aRun("a")]],
  ["a bot that is ready and receives nothing", false, [aRun("a", { receiving: false })]],
  ["a frozen bot", false, [aRun("a", { frozenFor: 5000 })]],
  ["a frozen replica beside a sound one", true, [aRun("a", { ago: 99 }), aRun("b", { frozenFor: 5000 })]],
  [
    "a script of the same bot that has come and gone",
    true,
    [aRun("a", { ago: DAY }), aRun("b", { steps: [exit(0)] })],
  ],
  ["a sole bot that died weeks ago", false, [aRun("a", { ago: 20 * DAY, steps: vanished })]],
  [
    "another bot that died yesterday",
    false,
    [aRun("a"), aRun("b", { bot: "other", ago: DAY, steps: vanished })],
  ],
  [
    "another bot that went weeks ago",
    true,
    [aRun("a"), aRun("b", { bot: "other", ago: 20 * DAY, steps: vanished })],
  ],
  [
    "its own old name",
    true,
    [aRun("a"), aRun("b", { bot: "old", botId: "shop", ago: DAY, steps: vanished })],
  ],
])("with %s, ok is %s", async (_, ok, runs) => {
  expect((await status(runs)).ok).toBe(ok);
});

test.each([
  ["stopped", "exit 0", [exit(0)]],
  ["stopped", "the code of SIGTERM", [exit(143)]],
  ["stopped", "a stop and then a signal", [...stop("stopped"), ...vanished]],
  ["stopped", "a crash that it survived", [{ step: "crash", error: anError() }, exit(0)]],
  ["crashed", "exit 1", [exit(1)]],
  ["crashed", "a crash with the code 0", [{ step: "crash", error: anError() }, exit(0, { crashed: true })]],
  ["crashed", "a crash and then a kill", [{ step: "crash", error: anError() }, ...vanished]],
  ["vanished", "a kill", vanished],
  ["vanished", "no end and no box", []],
])("a run has %s after %s", async (end, _, steps) => {
  expect((await status([aRun("a", { steps })])).runs).toMatchObject([{ end }]);
});

test("a run has the error that stopped its bot", async () => {
  const { runs } = await status([aRun("a", { steps: [...stop("unauthorized", anError("401")), exit(0)] })]);
  expect(runs[0].error?.errorMessage).toBe("401");
});

test("the scope narrows runs by bot, time and number, and the running come first", async () => {
  const runs = [
    aRun("old", { ago: 3 * DAY }),
    aRun("a", { ago: 2 * DAY, steps: vanished }),
    aRun("b", { ago: DAY, steps: vanished }),
    aRun("c", { bot: "other", steps: vanished }),
  ];
  const listed = async (scope) => (await status(runs, scope)).runs.map(({ instance }) => instance);
  expect(await listed({})).toEqual(["old", "c", "b", "a"]);
  expect(await listed({ limit: 2 })).toEqual(["old", "c"]);
  expect(await listed({ bot: "shop", since: NOW - 1.5 * DAY })).toEqual(["old", "b"]);
  expect(await listed({ until: NOW - 1.5 * DAY })).toEqual(["old", "a"]);
  expect(await status(runs, { bot: "shop" })).toMatchObject({ ok: true, bots: [{ bot: "shop" }] });
});

test("thousands of restarts take few queries, and do not hide another bot's death", async () => {
  const loop = Array.from({ length: 3000 }, (_, n) => aRun(`r${n}`, { ago: 10 * (n + 1), steps: [exit(1)] }));
  const dead = aRun("dead", { bot: "other", ago: DAY, steps: vanished });
  const history = await historyOf(
    [dead, ...loop, aRun("a")],
    [aRollup("update", "", { count: 1 }, { bot: "other" })],
  );
  const query = vi.spyOn(history, "query");
  const { ok, bots, runs } = await statusOf(history);
  expect(ok).toBe(false);
  expect(bots.map(({ bot, state }) => `${bot} ${state}`)).toEqual(["other stopped", "shop ready"]);
  expect(runs).toHaveLength(10);
  expect(query.mock.calls.length).toBeLessThan(20);
});
