import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { bundleWriter, connect, DRIVERS, newFolder, open } from "./sqlite-support.js";

/** `KILLS=200` runs the long form. */
const KILLS = Number(process.env.KILLS ?? 8);

function start(args, { command = process.execPath, env = process.env } = {}) {
  const child = spawn(command, args, { env });
  onTestFinished(() => child.kill("SIGKILL"));
  const lines = [];
  let stderr = "";
  child.stderr.on("data", (text) => {
    stderr += text;
  });
  const reader = createInterface(child.stdout).on("line", (line) => lines.push(line));
  const ended = once(child, "close").then(([code]) => ({ code, lines, stderr }));
  return { child, ended, ready: Promise.race([once(reader, "line"), ended]) };
}

/** Numbers from 0 to 1 that are the same in each run. */
function seeded(seed) {
  let state = seed;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}

describe.each(DRIVERS)("a bundled process on %s", (driver) => {
  test.each(["esm", "cjs"])("keeps what it had at its exit, and prints nothing, as %s", async (format) => {
    const path = newFolder();
    const { ended } = start([bundleWriter(format), path, driver, "exit"]);
    expect(await ended).toEqual({ code: 3, lines: ["kept true"], stderr: "" });
    expect(await open(path, { mode: "read", driver }).store.query("size", {})).toMatchObject({ updates: 2 });
  });

  test.each(["writes", "waits for a lock"])("exits as it would alone while its thread %s", async (doing) => {
    const path = newFolder();
    await open(path, { driver }).add();
    if (doing !== "writes") connect(path, driver).exec("BEGIN IMMEDIATE");
    const { ended } = start([bundleWriter(), path, driver, "busy"]);
    expect(await ended).toMatchObject({ code: 3, stderr: "" });
  });

  test("ends when it has no other work", async () => {
    const { ended } = start([bundleWriter(), newFolder(), driver, "idle"]);
    expect(await ended).toEqual({ code: 0, lines: ["ready"], stderr: "" });
  });

  test("is told when its files can grow no more", async () => {
    const args = [
      "-c",
      'ulimit -f 600; exec "$@"',
      "-",
      process.execPath,
      bundleWriter(),
      newFolder(),
      driver,
      "trouble",
    ];
    const { code, lines, stderr } = await start(args, { command: "sh" }).ended;
    expect([code, lines.at(-1), stderr]).toEqual([0, expect.stringMatching(/^trouble .* full\.$/), ""]);
  });
});

test("with no package beside it, a process uses Node's SQLite or is told what to install", async () => {
  const path = newFolder();
  const alone = join(dirname(path), "writer.mjs");
  copyFileSync(bundleWriter(), alone);
  const { code, stderr } = await start([alone, path, "", "idle"], { env: {} }).ended;
  if (process.getBuiltinModule("node:sqlite")) expect([code, stderr]).toEqual([0, ""]);
  else expect(stderr).toMatch(/^Error: The history needs SQLite.*npm install libsql$/m);
});

test(`four writers and ${KILLS} kills lose and double nothing`, {
  timeout: 60_000 + KILLS * 3000,
}, async () => {
  const [writer, path] = [bundleWriter(), newFolder()];
  const lives = [];
  async function killRepeatedly(seed) {
    const random = seeded(seed * 7_654_321);
    for (let kill = 0; kill < KILLS / 4; kill++) {
      const { child, ready, ended } = start([writer, path, "", "never"]);
      // Some die as they start, and the first of those while the file is being made.
      const isEarly = kill % 5 === 0;
      if (!isEarly) await ready;
      await sleep(isEarly ? random() * 400 : 1000 + random() * 2000);
      const killed = Date.now();
      child.kill("SIGKILL");
      lives.push({ killed, ...(await ended) });
    }
  }
  await Promise.all([1, 2, 3, 4].map(killRepeatedly));

  const { store } = open(path);
  const { updates } = await store.query("updates", { limit: Infinity });
  const kept = new Set(updates.map(({ id }) => id));
  const ended = lives.flatMap(({ lines, killed }) =>
    lines
      .map((line) => line.split(" "))
      .filter(([word]) => word === "ended")
      .map(([, id, time], index) => ({ id, index, age: killed - Number(time) })),
  );
  expect(
    lives
      .flatMap(({ lines, stderr }) => [stderr, ...lines.filter((line) => line.startsWith("trouble"))])
      .join(""),
  ).toBe("");
  expect(connect(path).all("PRAGMA integrity_check")).toEqual([{ integrity_check: "ok" }]);

  // Each process has kept all up to some point.
  expect(kept.size).toBeGreaterThan(0);
  expect(
    ended.filter(({ id, index }, at) => index > 0 && kept.has(id) && !kept.has(ended[at - 1].id)),
  ).toEqual([]);
  const { entries: failures } = await store.query("entries", { kind: "failure", limit: Infinity });
  expect(updates).toHaveLength(kept.size);
  expect((await store.query("usage", {})).commands).toEqual([{ command: "go", count: kept.size }]);
  expect(await store.query("groups", {})).toMatchObject([{ count: failures.length }]);

  // How soon an update is safe depends on the machine's speed, so only the long form holds it to a second.
  if (process.env.KILLS === undefined) return;
  const oldestLost = Math.max(0, ...ended.filter(({ id }) => !kept.has(id)).map(({ age }) => age));
  console.log(
    `${kept.size} updates kept. The oldest that was lost had ended ${oldestLost} ms before its kill.`,
  );
  expect(oldestLost).toBeLessThanOrEqual(1000);
});
