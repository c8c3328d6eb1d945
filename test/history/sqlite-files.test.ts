import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { aFailure, anError, anUpdate, aRollup, aSpan, aWarning } from "./entries.js";
import { connect, DRIVERS, filesIn, newFolder, open, whileReadOnly } from "./sqlite-support.js";
import { ANNA, entriesAboutAnna } from "./store-contract-people.js";

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const modeOf = (...path) => statSync(join(...path)).mode & 0o777;
const bytesIn = (folder) =>
  readdirSync(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);
const countIn = async (store) => (await store.query("size", {})).updates;
const many = (length, make) => Array.from({ length }, (_, index) => make(index));

describe.each(DRIVERS)("on %s", (driver) => {
  async function setUp(options = {}) {
    const path = newFolder();
    const reopen = (more, folder = path) => open(folder, { driver, ...more });
    const opened = reopen(options);
    await opened.add(anUpdate());
    return { path, reopen, ...opened };
  }

  describe("the folder", () => {
    test("is its owner's alone, and ignores itself", async () => {
      const { path } = await setUp();
      expect([modeOf(path), ...readdirSync(path).map((name) => modeOf(path, name))]).toEqual([
        0o700,
        ...many(4, () => 0o600),
      ]);
      expect(filesIn(path)[".gitignore"]).toBe("*\n");
    });

    test("keeps its mode and its other files in git, if it has any", async () => {
      const path = newFolder();
      mkdirSync(path, { mode: 0o750 });
      writeFileSync(join(path, "bot.js"), "");
      await open(path, { driver }).add(anUpdate());
      expect([modeOf(path), filesIn(path)[".gitignore"]]).toEqual([0o750, "/history.db*\n/running/\n"]);
    });

    test.each(["read", "edit"])("is not made to %s", async (mode) => {
      const path = newFolder();
      await expect(open(path, { mode, driver }).store.query("size", {})).rejects.toMatchObject({
        trouble: "missing",
      });
      expect(existsSync(path)).toBe(false);
    });

    test.each(["running", "stopped"])("of a %s bot can be read from a read-only copy", async (state) => {
      const { path, store, reopen } = await setUp();
      // This also loads the driver, which another user may not be able to.
      expect(await countIn(reopen({ mode: "read" }).store)).toBe(1);
      if (state === "stopped") await store.close();
      const copy = newFolder();
      execFileSync("cp", ["-r", path, copy]);
      // libsql leaves an empty log behind.
      for (const end of state === "stopped" ? ["shm", "wal"] : ["shm"])
        rmSync(join(copy, `history.db-${end}`), { force: true });
      const before = filesIn(copy);
      const reader = reopen({ mode: "read" }, copy);
      expect(await whileReadOnly(copy, () => countIn(reader.store))).toBe(1);
      await expect(reader.add(anUpdate())).rejects.toMatchObject({ trouble: "reading" });
      await reader.store.close();
      expect(filesIn(copy)).toEqual(before);
    });

    test("shows a reader what a bot that starts later writes", async () => {
      const { store, reopen } = await setUp();
      await store.close();
      const reader = reopen({ mode: "read" }).store;
      expect(await countIn(reader)).toBe(1);
      await reopen().add(anUpdate());
      expect(await countIn(reader)).toBe(2);
    });
  });

  describe("trouble is told with its cause, and passes", () => {
    test("with a read-only folder", async () => {
      const { path, store, add, errors } = await setUp();
      for (const name of readdirSync(path)) rmSync(join(path, name));
      await whileReadOnly(path, () => expect(add(anUpdate())).rejects.toThrow("read-only"));
      expect(errors[0].message).toContain(path);
      await add(anUpdate());
      expect(await countIn(store)).toBe(1);
    });

    test("with a lock that is not released, behind which the queue is bounded", async () => {
      const { path, store, add, errors } = await setUp();
      const other = connect(path, driver);
      other.exec("BEGIN IMMEDIATE");
      const content = "x".repeat(1_000_000);
      const results = await Promise.allSettled(many(20, () => add(anUpdate({ content }))));
      expect(results.map(({ reason }) => reason.trouble)).toEqual([
        ...many(16, () => "locked"),
        ...many(4, () => "behind"),
      ]);
      expect(errors.at(-1).message).toContain("holds a lock");
      expect(store.appendSync({ entries: [anUpdate()], rollups: [] }, 20_000)).toBe(false);
      other.exec("ROLLBACK");
      await add(anUpdate());
      expect(await countIn(store)).toBe(2);
    });

    test.each([
      ["damaged", "text", (bytes) => Buffer.alloc(bytes.length, "no database ")],
      ["damaged", "broken pages", (bytes) => bytes.fill(0xee, 4096)],
      ["damaged", "another program's tables", (bytes) => bytes.fill(0, 68, 72)],
      ["newer", "a later format", (bytes) => bytes.fill(99, 63, 64)],
    ])("with a %s file of %s, which is left as it is", async (trouble, _, spoil) => {
      const { path, store, reopen } = await setUp();
      await store.close();
      const folder = newFolder();
      const spoilt = spoil(Buffer.from(filesIn(path)["history.db"], "latin1"));
      mkdirSync(folder);
      writeFileSync(join(folder, "history.db"), spoilt);
      const bot = reopen({}, folder);
      await expect(bot.add(anUpdate())).rejects.toMatchObject({ trouble });
      await expect(bot.add(anUpdate())).rejects.toThrow("left as it is");
      await expect(countIn(reopen({ mode: "read" }, folder).store)).rejects.toMatchObject({ trouble });
      expect(filesIn(folder)["history.db"] === spoilt.toString("latin1")).toBe(true);
      rmSync(join(folder, "history.db"));
      await bot.add(anUpdate());
      expect(await countIn(bot.store)).toBe(1);
    });

    test("with a batch that can never fit", async () => {
      const { store, add } = await setUp({ maxSize: 3_000_000 });
      await expect(add(anUpdate({ content: "x".repeat(2_000_000) }))).rejects.toMatchObject({
        trouble: "oversize",
      });
      await add(anUpdate());
      expect(await countIn(store)).toBe(2);
    });
  });

  test("forgetting leaves nothing in the files' bytes, while the bot runs", async () => {
    const { path, store, add, reopen } = await setUp();
    const crowd = () =>
      many(150, (index) => anUpdate({ userId: ANNA + 75 - index, content: index === 75 ? "anna" : "" }));
    for (let round = 0; round < 5; round++) await add(...crowd(), ...entriesAboutAnna());
    const asInteger = Buffer.from(ANNA.toString(16).padStart(12, "0"), "hex").toString("latin1");
    const traces = () =>
      ["anna", String(ANNA), asInteger].filter((trace) =>
        Object.values(filesIn(path)).join().includes(trace),
      );
    expect(traces()).toHaveLength(3);
    expect(await reopen({ mode: "edit" }).store.forget(ANNA)).toMatchObject({ updates: 15 });
    expect(traces()).toEqual([]);
    await add(anUpdate());
    expect(await countIn(store)).toBe(2 + 5 * 150);
  });

  test("a long query lets appends through, and misses nothing", async () => {
    const { store, add } = await setUp();
    await add(
      ...many(4500, (index) =>
        anUpdate({ updateId: index, duration: index % 7, handler: index % 2000 ? "a" : "é" }),
      ),
    );
    const order = [];
    const slow = store.query("updates", { search: "é", limit: 9 }).then(() => order.push("query"));
    await Promise.all([slow, add(anUpdate()).then(() => order.push("append"))]);
    expect(order).toEqual(["append", "query"]);
    const found = async (ask) =>
      (await store.query("updates", { handler: "é", limit: 9, ...ask })).updates.map(
        ({ updateId }) => updateId,
      );
    expect([await found({}), await found({ order: "duration" })]).toEqual([
      [4000, 2000, 0],
      [2000, 4000, 0],
    ]);
  });

  describe("pruning", () => {
    test("holds every file to maxSize when each update is from a new user, and drops what is rare last", {
      timeout: 120_000,
    }, async () => {
      const maxSize = 4_000_000;
      const { path, store, add, errors } = await setUp({ maxSize });
      const paid = anUpdate({ updateId: 1, messageKind: "successful_payment" });
      const failed = anUpdate({ updateId: 2, outcome: "error" });
      await add(
        { ...aWarning(), kind: "payment", update: paid.id },
        paid,
        aFailure({ update: failed.id, error: anError("rare", "there") }),
        failed,
      );
      let largest = 0;
      for (let batch = 0; batch < 80; batch++) {
        const entries = many(100, (index) => {
          const userId = 1e9 + Math.floor(Math.random() * 1e9);
          const update = anUpdate({
            userId,
            outcome: index % 2 ? "error" : "handled",
            spans: [aSpan(1, "handler", `for ${userId % 999}`)],
          });
          return index % 2 ? [aFailure({ userId, update: update.id }), update] : [update];
        });
        await store.append({ entries: entries.flat(), rollups: [aRollup("update", "", { count: 100 })] });
        largest = Math.max(largest, bytesIn(path));
      }
      expect(largest).toBeLessThanOrEqual(maxSize - 1_048_576);
      expect(await countIn(store)).toBeGreaterThan(500);
      expect(errors).toEqual([]);
      expect(await store.query("update", { id: failed.id })).toMatchObject({ failures: [{}] });
      expect((await store.query("updates", { payments: true, limit: 9 })).updates).toEqual([paid]);
      expect((await store.query("entries", { kind: "payment", limit: 9 })).entries).toHaveLength(1);
      expect(await store.query("groups", {})).toMatchObject([{ count: 1 }, { count: 4000 }]);
      expect(await store.query("totals", { series: "update" })).toMatchObject([{ counts: { count: 8000 } }]);
    });

    test("shrinks the file by itself once maxSize is lowered", async () => {
      const { path, store, add, reopen } = await setUp();
      await add(...many(100, () => anUpdate({ content: "x".repeat(40_000) })));
      await store.close();
      const smaller = reopen({ maxSize: 4_000_000 });
      await expect.poll(() => bytesIn(path), { timeout: 25_000 }).toBeLessThan(3_000_000);
      expect(await countIn(smaller.store)).toBeGreaterThan(10);
    });

    test("drops all that is past maxAge, and old totals stay true in wider buckets", async () => {
      const { store, add } = await setUp({ maxAge: 10 * DAY });
      const now = Date.now();
      const old = { time: now - 12 * DAY, userId: 5, release: "old" };
      await add(anUpdate(old), aFailure(old), aWarning(old));
      const times = many(9 * 24 * 3, (index) => now - (index * HOUR) / 3);
      await store.append({
        entries: [],
        rollups: [old.time, ...times].map((time) => aRollup("update", "", { count: 1 }, { time })),
      });
      while (await store.prune());

      expect(await countIn(store)).toBe(1);
      expect(await store.query("groups", {})).toEqual([]);
      expect(await store.query("releases", { until: now - DAY })).toEqual([]);
      expect(await store.query("usage", {})).toMatchObject({ users: 0 });
      const total = async (ask) =>
        (await store.query("totals", { series: "update", ...ask }))[0].counts.count;
      expect(await total({})).toBe(times.length);
      const hour = now - (now % HOUR);
      for (const [since, until] of [
        [now - 1.1 * HOUR, now],
        [now - 20.5 * HOUR, now - 3.5 * HOUR],
        [hour - 200 * HOUR, hour - 30 * HOUR - 1],
      ])
        expect(await total({ since, until })).toBe(
          times.filter((time) => time >= since && time <= until).length,
        );
      for (const step of [5 * 60_000, 6 * HOUR]) {
        const points = await store.query("timeline", {
          series: "update",
          since: hour - 10 * DAY,
          step,
          points: (11 * DAY) / step,
        });
        expect(points.reduce((sum, { counts }) => sum + (counts.count ?? 0), 0)).toBe(times.length);
      }
    });
  });
});
