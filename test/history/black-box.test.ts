import { readFileSync, writeFileSync } from "node:fs";
import { createPublisher, subscribe } from "gramscope";
import { history } from "gramscope/history";
import { updates } from "gramscope/testing";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { activeHistory, onHistory } from "../../src/history/active.js";
import { Box } from "../../src/history/black-box/box.js";
import { ownKernel } from "../../src/history/black-box/kernel.js";
import { places } from "../../src/history/black-box/layout.js";
import { isLiving } from "../../src/history/black-box/liveness.js";
import { Recovery } from "../../src/history/black-box/recovery.js";
import { deathIn } from "../../src/history/black-box/remains.js";
import { readBox, readBoxes, shelfBytes } from "../../src/history/black-box/shelf.js";
import { Kills, Stillness } from "../../src/history/black-box/watch.js";
import { statusOf } from "../../src/history/status.js";
import { MemoryStore } from "../../src/history/stores/memory/index.js";
import { readSettings } from "../../src/register/settings.js";
import { isWatchedByPm2 } from "../../src/subscribers/history/watched.js";
import { aLifeStep } from "./entries.js";
import { eventually, readerOf, tempFolder } from "./processes.js";

function aBox(folder, instance) {
  const box = new Box(folder, instance, (error) => expect.unreachable(String(error)));
  onTestFinished(() => box.remove());
  return box;
}

/** The box of a process that was killed in an update. */
function aDeadBox(folder, instance) {
  const box = aBox(folder, instance);
  const start = { ...aLifeStep({ step: "start", pid: 1, host: "vps" }), instance };
  box.writeBots([{ start, state: "ready", receiving: true }]);
  box.write(places.update(0), {
    id: `${start.id}u`,
    time: start.time,
    bot: "shop",
    type: "message",
    userId: 77_001,
  });
  box.write(places.process, { ...readBox(box.file).process, inode: "another" });
  return box;
}

test("a torn record is noticed, and the rest is read", () => {
  const { file } = aDeadBox(tempFolder(), "a");
  expect(deathIn(readBox(file)).end).toMatchObject({ torn: undefined, interrupted: 1 });
  writeFileSync(file, readFileSync(file, "utf8").replace("77001", "77002"));
  expect(deathIn(readBox(file))).toMatchObject({ starts: [{ pid: 1 }], updates: [], end: { torn: true } });
});

test("a pulse stands still only for the time that the watch was awake", () => {
  const stillness = new Stillness();
  const looks = [
    ["a", 0],
    ["a", 500],
    ["a", 3_600_000],
    ["b", 3_600_500],
  ] as const;
  expect(looks.map(([pulse, now]) => stillness.look(pulse, now))).toEqual([0, 500, 1500, 0]);
});

test("a kill for memory that the process outlived is no evidence at its end", () => {
  const box = readBox(aDeadBox(tempFolder(), "a").file);
  const process = { ...box.process, kernel: undefined, oom: { file: "", kills: 3 } };
  const kills = new Kills();
  const looks = [
    [3, 0],
    [4, 500],
    [4, 2000],
    [4, 60_000],
    [5, 60_500],
  ] as const;
  const ends = looks.map(([count, time]) => {
    const watch = { time, rss: 1, stillFor: 0, ...kills.look(count, time) };
    return deathIn({ ...box, process, watch }).end;
  });
  expect(ends).toMatchObject([0, 1, 1, 0, 1].map((oomKills) => ({ oomKills })));
});

test.runIf(process.platform === "linux").each([
  ["this very process, long silent", true, {}, 60_000],
  ["an earlier process with this pid", false, { birth: "1" }, 0],
  ["another boot or machine", false, { boot: "another" }, 0],
  ["another container, which writes", true, { pids: "another" }, 0],
  ["another container, long silent", false, { pids: "another" }, 60_000],
])("the box of %s is living: %s", (_, living, kernel, silence) => {
  const box = readBox(aBox(tempFolder(), "a").file);
  const process = { ...box.process, started: Date.now() - silence, kernel: { ...ownKernel(), ...kernel } };
  expect(isLiving({ ...box, process }, process.inode)).toBe(living);
});

test("all boxes stay within 1 MB, where the dead make room and the living do not", () => {
  const folder = tempFolder();
  for (let n = 0; n < 60; n++) aDeadBox(folder, `dead${n}`);
  expect(shelfBytes(folder)).toBeLessThanOrEqual(1e6);
  expect(() => {
    for (let n = 0; n < 200; n++) aBox(folder, `living${n}`);
  }).toThrow(/too many processes/);
  expect(shelfBytes(folder)).toBeLessThanOrEqual(1e6);
  expect(readBoxes(folder).every(({ living }) => living)).toBe(true);
});

test("one sibling recovers a death, and another takes over if that one dies first", async () => {
  const folder = tempFolder();
  const store = new MemoryStore({ maxBytes: 1e7, slowAfter: 1000 });
  const told = [];
  const sibling = (name, target = store) => ({
    box: aBox(folder, name),
    recovery: new Recovery(folder, name, target, ({ end }) => told.push(`${name} ${end.instance}`)),
  });
  aDeadBox(folder, "dead");
  const stuck = sibling("stuck", { append: () => new Promise(() => {}) });
  const siblings = [sibling("b"), sibling("c")];
  const sweep = () => Promise.all(siblings.map(({ recovery }) => recovery.sweep()));
  void stuck.recovery.sweep();
  await sweep();
  expect(told).toEqual([]);

  stuck.box.remove();
  await sweep();
  await sweep();
  expect(told).toEqual(["b dead"]);
  expect(readBoxes(folder)).toHaveLength(2);
  expect((await store.query("updates", { limit: 9 })).updates).toMatchObject([{ outcome: "interrupted" }]);
});

describe("in the bot's own process", () => {
  function record(path = tempFolder()) {
    const off = subscribe(history({ path }));
    onTestFinished(off);
    return { path, off };
  }
  function aBot(name) {
    const publisher = createPublisher({ name, token: "12:a-token-for-this-test" });
    publisher.start("manual").ready();
    return (work = () => {}) => publisher.update(updates.text("hi"), work);
  }

  test("others hear the history come on and go off, with its deaths and group changes", async () => {
    const heard = [];
    onTestFinished(onHistory((history) => heard.push(history?.path)));
    const { path, off } = record();
    expect(activeHistory()).toBeUndefined();
    aDeadBox(path, "dead");
    const update = aBot("heard");
    const [onDeath, onChange] = [vi.fn(), vi.fn()];
    activeHistory().onDeath(onDeath);
    activeHistory().onGroupChange(onChange);
    await expect(update(() => Promise.reject(new Error("boom")))).rejects.toThrow("boom");
    await eventually(() => expect([onDeath, onChange].map(({ mock }) => mock.calls.length)).toEqual([1, 1]));
    expect((await statusOf(activeHistory().reader, { bot: "heard" })).ok).toBe(true);
    off();
    expect(heard).toEqual([path, undefined]);
    expect((await readerOf(path).status()).runs.map(({ end }) => end)).toEqual(["stopped", "vanished"]);
  });

  test("two subscriptions to one folder record an update once", async () => {
    record(record().path);
    await aBot("once")();
    expect((await activeHistory().reader.query("updates", { limit: 9 })).updates).toHaveLength(1);
  });

  test("a full box keeps the oldest and the newest update, counts the rest, and wipes those that end", async () => {
    record();
    const update = aBot("busy");
    let release: (value?: unknown) => void = () => {};
    const gate = new Promise((resolve) => {
      release = resolve;
    });
    const all = Array.from({ length: 100 }, () => update(() => gate));
    const { boxFile, recorder } = activeHistory();
    const ids = recorder.updates.running().map(({ id }) => id);
    expect(
      readBox(boxFile)
        .updates.map(({ update }) => update.id)
        .sort(),
    ).toEqual([...ids.slice(0, 63), ids[99]]);
    await eventually(() => expect(deathIn(readBox(boxFile)).end.interrupted).toBe(100));
    release();
    await Promise.all(all);
    expect(deathIn(readBox(boxFile)).end).toMatchObject({ updates: [] });
    await eventually(() => expect(readFileSync(boxFile, "utf8")).not.toContain("userId"));
  });

  test("forget also removes a user from a dead process's box", async () => {
    const { path } = record();
    aBot("forgets");
    const { store, reader } = activeHistory();
    await reader.query("size", {});
    aDeadBox(path, "dead");
    expect(await store.forget(77_001)).toMatchObject({ updates: 1 });
    expect(JSON.stringify([readBoxes(path), await statusOf(reader)])).not.toContain("77001");
  });
});

test.each([
  [{ maxSize: "200" }, /"maxSize" must be a size of at least 5 MB/],
  [{ maxSize: 500 }, /"maxSize"/],
  [{ maxAge: 30 }, /"maxAge" must be a time of at least an hour/],
  [{ path: "" }, /"path"/],
])("history(%o) is refused", (options, message) => {
  expect(() => history(options)).toThrow(message);
});

test("the preload reads its four variables, and names a wrong one", () => {
  const read = (variables) => {
    const named = Object.entries(variables).map(([name, value]) => [`GRAMSCOPE_HISTORY_${name}`, value]);
    return readSettings({ GRAMSCOPE: "history", ...Object.fromEntries(named) }).history;
  };
  expect(read({ PATH: '"/data"', MAX_SIZE: "200MB", MAX_AGE: "14d", CONTENT: "true" })).toEqual({
    path: "/data",
    maxSize: "200MB",
    maxAge: "14d",
    includeContent: true,
  });
  expect(() => read({ MAX_AGE: "14" })).toThrow(/GRAMSCOPE_HISTORY_MAX_AGE must be a time.*"14d", not "14"/);
});

test.each([
  [false, "/app/.gramscope", { watch: "true" }],
  [false, "/app/history", { watch: "false" }],
  [false, "/app/history", { watch: "src,lib" }],
  [false, "/data/history", { watch: "true" }],
  [false, "/app/.gramscope", { watch: "true", ignore_watch: "logs,.gramscope" }],
  [true, "/app/.gramscope", { watch: "true", ignore_watch: "node_modules" }],
  [true, "/app/history", { watch: "true" }],
])("that pm2 would restart is %s for %s with %o", (watched, folder, env) => {
  expect(isWatchedByPm2(folder, { pm_cwd: "/app", ...env })).toBe(watched);
});
