import { describe, expect, onTestFinished, test } from "vitest";
import { descriptionsOf, slotOf } from "../../src/history/rollup.js";
import { timesOf } from "../../src/history/timings.js";
import {
  aFailure,
  aLifeStep,
  anError,
  anUpdate,
  aPayment,
  aRollup,
  aSequel,
  aSpan,
  aVerdict,
  aWarning,
} from "./entries.js";
import { peopleContract } from "./store-contract-people.js";

const MINUTE = 60_000;

/** What every store must do. `open(maxBytes)` makes an empty one. */
export function storeContract(title: string, open: (maxBytes: number) => unknown) {
  async function setUp(maxBytes = 20_000_000) {
    const store = await open(maxBytes);
    onTestFinished(() => store.close());
    const add = (...entries) => store.append({ entries, rollups: [] });
    const updateIds = async (ask = {}) =>
      (await store.query("updates", { limit: 1000, ...ask })).updates.map(({ updateId }) => updateId);
    return { store, add, updateIds, groups: (ask = {}) => store.query("groups", ask) };
  }

  describe(`${title}: finding updates`, () => {
    test("one that was handled and lost its reply is found and counted as failed, once", async () => {
      const { store, add, updateIds } = await setUp();
      const [late, thrown] = [anUpdate({ updateId: 1 }), anUpdate({ updateId: 2, outcome: "error" })];
      const early = anUpdate({ updateId: 3, errors: ["ReplyLost: sendMessage failed (bad_markup)"] });
      await add(late, thrown, early, anUpdate({ updateId: 4 }));
      await add(
        ...[late, late, thrown, early].map(({ id }) => aFailure({ source: "reply.lost", update: id })),
      );
      expect(await updateIds({ outcome: "failed" })).toEqual([3, 2, 1]);
      expect(await updateIds({ outcome: "handled" })).toEqual([4, 3, 1]);
      // The collector counts the one that threw.
      const [{ counts }] = await store.query("totals", { series: "update" });
      expect(counts).toMatchObject({ failures: 2 });
      expect(counts.count ?? 0).toBe(0);
    });

    test("a search finds what a person can read, and no field's name", async () => {
      const { add, updateIds } = await setUp();
      const from = { id: 7, username: "Ada_L", language_code: "en" };
      const markup = JSON.stringify({ inline_keyboard: [[{ text: "Réserver" }]] });
      const failure = { reason: "other", errorCode: 400, description: "Bad Request: wrong file" };
      const failed = anUpdate({ updateId: 3 });
      const frames = [{ text: "at charge (/app/pay.ts:40:3)", own: true }];
      const chain = [...anError().chain, { type: "Error", message: "card declined", frames }];
      await add(
        anUpdate({
          updateId: 1,
          content: JSON.stringify({ message: { from, date: 1_777_000, text: "a\nb" } }),
        }),
        anUpdate({
          updateId: 2,
          spans: [
            aSpan(1, "handler", "buy", { site: { file: "src/bot.ts", line: 12 } }),
            aSpan(2, "request", "sendPhoto", { failure, payload: JSON.stringify({ reply_markup: markup }) }),
          ],
        }),
        failed,
      );
      await add(aFailure({ update: failed.id, error: { ...anError(), chain } }));
      for (const [search, ids] of Object.entries({
        "@ada_l": [1],
        "bot.ts:12 RÉSERVER": [2],
        "wrong file": [2],
        "declined pay.ts:40": [3],
        language: [],
        date: [],
        1777000: [],
        nb: [],
        inline_keyboard: [],
      }))
        expect(await updateIds({ search }), search).toEqual(ids);
    });

    test("finds the updates in which one step or call ended in a certain way", async () => {
      const { add, updateIds } = await setUp();
      const failure = { reason: "blocked" };
      const spans = [
        [
          aSpan(1, "middleware", "auth", { errorType: "Error" }),
          aSpan(2, "handler", "buy", { culprit: true }),
        ],
        [aSpan(1, "handler", "buy", { captured: true }), aSpan(2, "request", "sendPhoto", { failure })],
        [aSpan(1, "handler", "buy", { passed: true }), aSpan(2, "request", "sendMessage", { failure })],
        [aSpan(1, "request", "sendPhoto"), aSpan(2, "operation", "GET", { host: "a.test", failure })],
      ];
      await add(...spans.map((spans, index) => anUpdate({ updateId: index + 1, spans })));
      for (const [filter, ids] of [
        [{ handler: "buy", failed: true }, [2, 1]],
        [{ handler: "auth", failed: true }, []],
        [{ handler: "buy", diverted: true }, [3]],
        [{ method: "sendPhoto", failed: true }, [2]],
        [{ method: "sendMessage", reason: "blocked" }, [3]],
        [{ reason: "blocked" }, [3, 2]],
        [{ operation: "GET a.test", failed: true }, [4]],
      ])
        expect(await updateIds(filter), JSON.stringify(filter)).toEqual(ids);
    });

    test("tells up to when updates have made room", async () => {
      const { store, add, updateIds } = await setUp(3_000_000);
      const times = [];
      while ((await store.query("thinned", {})) === undefined) {
        expect(await updateIds()).toHaveLength(times.length);
        const update = anUpdate({
          updateId: times.length,
          time: Date.now() + times.length,
          content: "x".repeat(60_000),
        });
        times.push(update.time);
        await add(update);
        while (await store.prune());
      }
      const oldestKept = (await updateIds()).at(-1);
      expect(await store.query("thinned", {})).toBe(times[oldestKept - 1]);
    });
  });

  describe(`${title}: replies and payments`, () => {
    test("a late first reply takes an update off the list of those with none", async () => {
      const { add, updateIds } = await setUp();
      const late = anUpdate({ updateId: 2 });
      await add(anUpdate({ updateId: 1 }), late, anUpdate({ updateId: 3, firstReply: 0 }));
      expect(await updateIds({ noReply: true })).toEqual([1, 2]);
      await add(aSequel(late, { span: aSpan(1, "request", "sendMessage"), firstReply: 4000 }));
      expect(await updateIds({ noReply: true })).toEqual([1]);
      expect(await updateIds({ order: "firstReply" })).toEqual([2, 3]);
    });

    test("a payment is listed, and its update shows what came of it", async () => {
      const { store, add, updateIds } = await setUp();
      const update = anUpdate({ updateId: 1, messageKind: "successful_payment" });
      const payment = { state: "unconfirmed", currency: "EUR", amount: 450, chargeId: "stxAbC" };
      const entry = aPayment({ ...payment, update: update.id, userId: 7 });
      await add(update, anUpdate({ updateId: 2, messageKind: "text", command: "buy" }));
      await add(aSequel(update, { payment }), entry, aPayment({ userId: 8 }));
      expect(await updateIds({ payments: true })).toEqual([1]);
      expect(await updateIds({ search: "stxAbC" })).toEqual([1]);
      expect(await store.query("update", { id: update.id })).toMatchObject({ payment });
      expect((await store.query("entries", { kind: "payment", userId: 7, limit: 5 })).entries).toEqual([
        entry,
      ]);
    });

    test("a lost reply joins its update, which had ended well", async () => {
      const { store, add, groups } = await setUp();
      const update = anUpdate();
      await add(update);
      await add(aFailure({ source: "reply.lost", update: update.id }));
      expect(await groups()).toMatchObject([{ source: "reply.lost", count: 1 }]);
      const detail = await store.query("update", { id: update.id });
      expect(detail).toMatchObject({ outcome: "handled", failures: [{ source: "reply.lost" }] });
    });

    test("a method keeps a few of Telegram's descriptions, whatever their figures", async () => {
      const { store } = await setUp();
      const texts = ["bad at 1", "bad at 2", ..."abcdefghijklmnop"];
      const rollups = texts.map((text) =>
        aRollup("request", "setMyCommands", { [`description:${text}`]: 1 }),
      );
      await store.append({ entries: [], rollups });
      const descriptions = descriptionsOf((await store.query("totals", { series: "request" }))[0]);
      expect(descriptions["bad at 1"]).toBe(2);
      expect(Object.keys(descriptions)).toHaveLength(10);
    });
  });

  describe(`${title}: updates`, () => {
    test("come back as they went in, whatever their text", async () => {
      const { store, add } = await setUp();
      const failure = { reason: "blocked", errorCode: 403, description: "Forbidden" };
      const update = anUpdate({
        updateId: 1,
        chatId: -1_001_234_567_890,
        userId: 7_000_000_000,
        handler: "команда '; --",
        content: JSON.stringify({ text: "😀 \u0000 \ud83d" }),
        spans: [
          aSpan(1, "handler", "go", {
            site: { function: "go", file: "src/bot.ts", line: 4 },
            selfDuration: 0.25,
          }),
          aSpan(2, "request", "sendMessage", { parent: 1, failure, late: true }),
        ],
      });
      await add(update);
      expect(await store.query("update", { id: update.id })).toEqual({ ...update, failures: [] });
      expect(await store.query("updates", { limit: 5 })).toEqual({ updates: [update], next: undefined });
      expect(await store.query("update", { id: "none" })).toBeUndefined();
    });

    test("are found by each filter, and by no other", async () => {
      const { add, updateIds } = await setUp();
      const time = Date.now() - 10 * MINUTE;
      const updates = [
        anUpdate({
          updateId: 1,
          time,
          userId: 7,
          chatId: 7,
          spans: [aSpan(1, "middleware", "auth"), aSpan(2, "request", "sendPhoto")],
        }),
        anUpdate({
          updateId: 2,
          time: time + MINUTE,
          userId: 7,
          chatId: -9,
          outcome: "error",
          errors: ["Error: no 100% stock"],
        }),
        anUpdate({ updateId: 3, outcome: "timeout", duration: 9000, handler: "slow", release: "b" }),
        anUpdate({
          updateId: 4,
          bot: "staff",
          type: "inline_query",
          instance: "other",
          content: '{"query":"Green \\"Tea\\""}',
        }),
      ];
      const [{ after }] = await add(aFailure({ update: updates[1].id }), ...updates);
      for (const [filter, ids] of [
        [{}, [4, 3, 2, 1]],
        [{ bot: "staff" }, [4]],
        [{ since: time + MINUTE, until: time + MINUTE }, [2]],
        [{ instance: "other" }, [4]],
        [{ release: "b" }, [3]],
        [{ updateId: 3 }, [3]],
        [{ type: "inline_query" }, [4]],
        [{ userId: 7 }, [2, 1]],
        [{ userId: 7, chatId: -9 }, [2]],
        [{ outcome: "failed" }, [3, 2]],
        [{ outcome: "timeout" }, [3]],
        [{ handler: "auth" }, [1]],
        [{ handler: "slow" }, [3]],
        [{ handler: "sendPhoto" }, []],
        [{ method: "sendPhoto" }, [1]],
        [{ group: after.id }, [2]],
        [{ minDuration: 1000 }, [3]],
        [{ search: '"tea" GREEN' }, [4]],
        [{ search: "100%" }, [2]],
        [{ search: "s%k" }, []],
      ]) {
        expect(await updateIds(filter), JSON.stringify(filter)).toEqual(ids);
      }
    });

    test.each([
      ["newest", [5, 4, 3, 2, 1]],
      ["duration", [2, 4, 1, 5, 3]],
      ["firstReply", [3, 1, 5]],
    ])("are paged in the order %s, with none missed or repeated", async (order, ids) => {
      const { store, add } = await setUp();
      const times = [[30, 20], [50], [10, 40], [40], [20, 10]];
      const updates = times.map(([duration, firstReply], index) =>
        anUpdate({ updateId: index + 1, duration, firstReply }),
      );
      // An update's entry is made at its end, and has the time of its start.
      await add(...updates.toReversed());
      const seen = [];
      let from;
      do {
        const page = await store.query("updates", { order, limit: 2, from });
        seen.push(...page.updates.map(({ updateId }) => updateId));
        from = page.next;
      } while (from !== undefined);
      expect(seen).toEqual(ids);
    });

    test("have their sequels and their failures folded in", async () => {
      const { store, add } = await setUp();
      const unfinished = aSpan(1, "request", "sendPhoto", { duration: undefined });
      const update = anUpdate({ spans: [unfinished], calls: 1, errors: ["Error: boom"] });
      await add(aFailure({ update: update.id }), update);
      const late = aSpan(2, "request", "sendMessage", { late: true, failure: { reason: "network" } });
      await add(aSequel(update, { span: late }), aSequel(update, { span: { ...unfinished, duration: 900 } }));
      await add(
        aSequel(update, { unanswered: true }),
        aFailure({ update: update.id, error: anError("later") }),
      );
      await add(aSequel(anUpdate(), { unanswered: true }));

      const folded = {
        spans: [{ duration: 900 }, late],
        calls: 2,
        failedCalls: 1,
        unanswered: true,
        errors: ["Error: boom", "Error: later"],
      };
      expect((await store.query("updates", { limit: 5 })).updates).toMatchObject([folded]);
      expect(await store.query("update", { id: update.id })).toMatchObject({
        ...folded,
        failures: ["boom", "later"].map((errorMessage) => ({
          error: { errorMessage },
          group: expect.any(String),
        })),
      });
    });
  });

  describe(`${title}: other entries`, () => {
    test("are listed by kind, newest first, in pages", async () => {
      const { store, add } = await setUp();
      const [first, second, other] = [aWarning(), aWarning({ code: "new" }), aWarning({ bot: "staff" })];
      const step = aLifeStep({ step: "health", state: "ready" });
      await add(first, step, second, other, aFailure({ userId: 7 }), aFailure({ userId: 8 }));
      const page = await store.query("entries", { kind: "warning", bot: "shop", limit: 1 });
      expect(page).toEqual({ entries: [second], next: expect.any(String) });
      expect(
        await store.query("entries", { kind: "warning", bot: "shop", limit: 1, from: page.next }),
      ).toEqual({
        entries: [first],
        next: undefined,
      });
      expect((await store.query("entries", { kind: "life", limit: 9 })).entries).toEqual([step]);
      expect((await store.query("entries", { kind: "failure", userId: 8, limit: 9 })).entries).toMatchObject([
        { userId: 8 },
      ]);
    });
  });

  describe(`${title}: error groups`, () => {
    test("count occurrences, people and handlers, and tell of each change", async () => {
      const { add, groups } = await setUp();
      const changes = await add(
        aFailure({
          step: "a",
          userId: 1,
          release: "one",
          type: "message",
          error: anError("order 1 not found"),
        }),
        aFailure({ step: "b", userId: 1, release: "one", error: anError("order 2 not found") }),
        aFailure({ step: "b", userId: 2, release: "two", error: anError("order 3 not found") }),
      );
      expect(changes.map(({ before, after }) => [before?.count, after.count])).toEqual([
        [undefined, 1],
        [1, 2],
        [2, 3],
      ]);
      expect(await groups()).toMatchObject([
        {
          id: changes[0].failure.group,
          state: "open",
          count: 3,
          users: 2,
          handlers: [
            { name: "b", count: 2 },
            { name: "a", count: 1 },
          ],
          firstRelease: "one",
          lastRelease: "two",
          inUpdates: true,
          error: { errorMessage: "order 3 not found" },
        },
      ]);
      expect([
        await groups({ id: "none" }),
        await groups({ bot: "staff" }),
        await groups({ since: Date.now() + MINUTE }),
      ]).toEqual([[], [], []]);
    });

    test("are at most six for one place", async () => {
      const { add, groups } = await setUp();
      const words = [..."abcdefghia"];
      for (const word of words) await add(aFailure({ error: anError(`no such tea as ${word}`) }));
      expect((await groups()).map(({ count }) => count).sort()).toEqual([1, 1, 1, 1, 2, 4]);
    });

    test("take verdicts, and keep them while the same code throws", async () => {
      const { add, groups } = await setUp();
      const [{ after }] = await add(aFailure());
      for (const state of ["resolved", "muted", "open"]) {
        await add(aVerdict(after.id, state), aFailure());
        expect(await groups()).toMatchObject([{ state }]);
      }
      await add(aVerdict("none", "muted"));
      expect(await groups()).toHaveLength(1);
    });
  });

  describe(`${title}: roll-ups`, () => {
    test("merge into totals by bot and name, and by release where asked", async () => {
      const { store } = await setUp();
      const time = Date.now() - 10 * MINUTE;
      const append = (...rollups) => store.append({ entries: [], rollups });
      await append(
        aRollup("handler", "go", { count: 2, failures: 1 }, { time, durations: [10, 30], release: "a" }),
      );
      await append(
        aRollup("handler", "go", { count: 1 }, { durations: [500], release: "b" }),
        aRollup("handler", "go", { count: 9 }, { bot: "staff" }),
        aRollup("middleware", "go", { count: 9 }),
      );
      const [total, ...others] = await store.query("totals", { series: "handler", bot: "shop" });
      expect([total, others]).toMatchObject([
        { name: "go", counts: { count: 3, failures: 1 }, first: time },
        [],
      ]);
      expect(timesOf(total.timings)).toMatchObject({ max: 500, total: 540 });
      expect(await store.query("totals", { series: "handler", bot: "shop", byRelease: true })).toMatchObject([
        { release: "a", counts: { count: 2 } },
        { release: "b", counts: { count: 1 } },
      ]);
    });

    test("keep the site at which a step ran last", async () => {
      const { store } = await setUp();
      const ranAt = (line, last) => ({
        ...aRollup("handler", "go", { count: 1 }),
        last,
        site: { function: "go", file: "bot.ts", line },
      });
      await store.append({ entries: [], rollups: [ranAt(14, Date.now()), ranAt(9, Date.now() - MINUTE)] });
      expect(await store.query("totals", { series: "handler" })).toMatchObject([
        { site: { function: "go", file: "bot.ts", line: 14 } },
      ]);
    });

    test("give timelines of updates and of a group", async () => {
      const { store, add } = await setUp();
      const since = slotOf(Date.now() - 10 * MINUTE, MINUTE);
      const at = (minute, count, bot = "shop") =>
        aRollup("update", "", { count }, { time: since + minute * MINUTE, bot });
      await store.append({
        entries: [],
        rollups: [at(-1, 50), at(0, 1), at(0.5, 2), at(2, 4), at(2, 8, "staff"), at(3, 50)],
      });
      const [{ after }] = await add(
        aFailure({ time: since + MINUTE }),
        aFailure({ time: since, error: anError("other") }),
      );
      const counts = async (ask) =>
        (await store.query("timeline", { since, step: MINUTE, points: 3, ...ask })).map(
          ({ counts }) => counts.count ?? 0,
        );
      expect(await counts({ series: "update" })).toEqual([3, 0, 12]);
      expect(await counts({ series: "update", bot: "staff" })).toEqual([0, 0, 8]);
      expect(await counts({ series: "failure", name: after.id })).toEqual([0, 1, 0]);
    });
  });

  peopleContract(title, setUp);

  describe(`${title}: repeats`, () => {
    test("do nothing within one batch, where each other update counts at its own time", async () => {
      const { store, add, updateIds } = await setUp();
      const slot = slotOf(Date.now());
      const [late, early] = [30, 10].map((ms) => anUpdate({ updateId: ms, command: "buy", time: slot + ms }));
      await add(late, early, late);
      expect(await updateIds()).toHaveLength(2);
      expect(await store.query("totals", { series: "command" })).toMatchObject([
        { name: "buy", counts: { count: 2 }, first: slot + 10, last: slot + 30 },
      ]);
    });

    test("do nothing, to the counts either", async () => {
      const { store } = await setUp();
      const update = anUpdate({ userId: 7, command: "start", errors: ["Error: boom"] });
      const late = aSpan(1, "request", "sendMessage", { failure: { reason: "network" } });
      const batch = {
        entries: [aFailure({ update: update.id }), update, aSequel(update, { span: late }), aWarning()],
        rollups: [aRollup("update", "", { count: 1 })],
      };
      const all = () =>
        Promise.all([
          store.query("update", { id: update.id }),
          store.query("groups", {}),
          store.query("usage", {}),
          store.query("entries", { kind: "warning", limit: 9 }),
          ...["update", "failure"].map((series) => store.query("totals", { series })),
        ]).then(structuredClone);
      expect(store.appendSync(batch, 20_000)).toBe(true);
      const once = await all();
      expect(once[0]).toMatchObject({ failedCalls: 1, failures: [{}] });
      expect(await store.append(batch)).toEqual([]);
      expect(await store.append({ entries: [...batch.entries, aLifeStep({})], rollups: [] })).toEqual([]);
      expect(await all()).toEqual(once);
    });

    test("an append at an exit comes after the earlier ones", async () => {
      const { store, add, updateIds } = await setUp();
      const update = anUpdate({ updateId: 1 });
      void add(update);
      expect(store.appendSync({ entries: [aSequel(update, { firstReply: 5 })], rollups: [] }, 20_000)).toBe(
        true,
      );
      expect([await updateIds(), await updateIds({ noReply: true })]).toEqual([[1], []]);
    });
  });

  describe(`${title}: releases`, () => {
    const at = (minute) => Date.now() - (60 - minute) * MINUTE;
    const start = (minute, instance, release, releaseKind) =>
      aLifeStep({ step: "start", time: at(minute), instance, release, releaseKind });

    test("come in the order first seen, with their figures", async () => {
      const { store, add } = await setUp();
      const [first, last] = [at(1), at(30)];
      const ofRelease = (release, time, counts, durations) =>
        aRollup("update", "", counts, { release, time, durations });
      await store.append({
        entries: [
          anUpdate({ release: "9", time: first }),
          anUpdate({ release: "10", time: at(20) }),
          anUpdate({ release: undefined }),
        ],
        rollups: [
          ofRelease("9", last, { count: 4, failures: 1 }, [100]),
          ofRelease("10", at(21), { count: 2 }),
        ],
      });
      const [{ after }] = await add(
        aFailure({ release: "9", time: at(2) }),
        aFailure({ release: "10", time: at(22) }),
      );
      await add(
        aVerdict(after.id, "muted", { release: "of the command" }),
        aWarning({ bot: "staff", release: "1" }),
      );
      const firstReply = { p50: 100, p95: 100, max: 100, total: 100 };
      expect(await store.query("releases", { bot: "shop" })).toEqual([
        {
          release: "9",
          bot: "shop",
          first,
          last,
          updates: 4,
          failures: 1,
          failureShare: 0.25,
          firstReply,
          newErrors: 1,
        },
        expect.objectContaining({ release: "10", updates: 2, failureShare: 0, firstReply: {}, newErrors: 0 }),
      ]);
      expect((await store.query("releases", { since: at(25) })).map(({ release }) => release)).toEqual([
        "9",
        "1",
      ]);
    });

    test("count an update that a death cut short as failed, once", async () => {
      const { store, add } = await setUp();
      const cut = anUpdate({ release: "a", outcome: "interrupted" });
      await add(cut);
      await add(cut, aWarning({ release: "a" }));
      expect(await store.query("releases", {})).toMatchObject([{ updates: 1, failureShare: 1 }]);
    });

    test.each([
      ["the process that was running", "exact", "old", "b", "resolved"],
      ["a restart of the release that was running", "exact", "new", "b", "resolved"],
      ["a new release, whatever its name", "exact", "new", "a", "regressed"],
      ["the process that was running, known by its version", "version", "old", "b", "resolved"],
      ["a restart, known only by its version", "version", "new", "b", "regressed"],
      ["a restart with no release", "version", "new", undefined, "regressed"],
    ])("a resolved error that comes from %s", async (_, kind, instance, release, state) => {
      const { add, groups } = await setUp();
      const old = { instance: "old", release: release && "b" };
      const [{ after }] = await add(start(0, "old", old.release, kind), aFailure({ ...old, time: at(1) }));
      await add(aVerdict(after.id, "resolved", { time: at(2) }));
      if (instance === "new") await add(start(3, instance, release, kind));
      await add(aFailure({ instance, release, time: at(4) }));
      expect(await groups()).toMatchObject([{ state, count: 2 }]);
    });
  });

  describe(`${title}: notes`, () => {
    test("are set, replaced, removed and found by prefix", async () => {
      const { store } = await setUp();
      const notes = { "a:2": { sent: [1] }, "a:1": 0, "a%": "other", "a:3": "gone" };
      for (const [key, value] of Object.entries(notes)) await store.note(key, value);
      expect(await store.note("a:1", "new")).toMatchObject({ key: "a:1", value: notes["a:1"] });
      expect(await store.note("never set", undefined)).toBeUndefined();
      await store.note("a:3", undefined);
      expect(await store.query("notes", { prefix: "a:" })).toEqual([
        { key: "a:1", value: "new", time: expect.any(Number) },
        { key: "a:2", value: { sent: [1] }, time: expect.any(Number) },
      ]);
      expect(await store.query("notes", { prefix: "a%" })).toHaveLength(1);
    });

    test("change only for the first of those who expect the same value, or none", async () => {
      const { store } = await setUp();
      const race = async (values, expected) =>
        (await Promise.all(values.map((value) => store.note("a", value, expected)))).map(
          (note) => note?.value,
        );
      expect(await race([{ n: 1 }, { n: 2 }], {})).toEqual([undefined, { n: 1 }]);
      expect(await race([3, undefined], { value: { n: 1 } })).toEqual([{ n: 1 }, 3]);
      expect(await store.query("notes", { prefix: "a" })).toMatchObject([{ value: 3 }]);
    });

    test("are bounded in size and in number", async () => {
      const { store } = await setUp();
      await expect(store.note("a", "x".repeat(10_000))).rejects.toThrow("at most 8192 characters");
      await Promise.all(Array.from({ length: 1050 }, (_, index) => store.note(`n${index}`, index)));
      const values = (await store.query("notes", { prefix: "" })).map(({ value }) => value);
      expect(values.length).toBeLessThanOrEqual(1000);
      expect([values.includes(0), values.includes(1049)]).toEqual([false, true]);
    });
  });

  describe(`${title}: claims`, () => {
    test("go to one of those who ask, until they run out", async () => {
      const { store } = await setUp();
      const later = Date.now() + MINUTE;
      expect((await Promise.all([store.claim("a", later), store.claim("a", later)])).sort()).toEqual([
        false,
        true,
      ]);
      expect([
        await store.claim("b", Date.now() - 1),
        await store.claim("b", later),
        await store.claim("b", later),
      ]).toEqual([true, true, false]);
    });
  });

  describe(`${title}: bounds`, () => {
    test("hold under a flood, which costs neither an old failure nor the totals", {
      timeout: 120_000,
    }, async () => {
      const maxBytes = 4_000_000;
      const { store, add, updateIds, groups } = await setUp(maxBytes);
      const failed = anUpdate({ updateId: 0, outcome: "error", errors: ["Error: boom"] });
      await add(aFailure({ update: failed.id }), failed);
      for (let batch = 0; batch < 100; batch++) {
        const entries = Array.from({ length: 100 }, (_, index) => {
          const updateId = batch * 100 + index + 1;
          const noise = Array.from({ length: 60 }, () => Math.random().toString(36)).join();
          return anUpdate({ updateId, userId: updateId, content: JSON.stringify({ noise }) });
        });
        await store.append({ entries, rollups: [aRollup("update", "", { count: 100 })] });
        while (await store.prune());
      }
      const size = await store.query("size", {});
      expect(size.bytes).toBeLessThanOrEqual(maxBytes);
      expect(size.updates).toBeLessThan(10_000);
      expect([await updateIds({ limit: 1 }), await updateIds({ outcome: "failed" })]).toEqual([
        [10_000],
        [0],
      ]);
      expect(await groups()).toMatchObject([{ count: 1 }]);
      expect(await store.query("totals", { series: "update" })).toMatchObject([
        { counts: { count: 10_000 } },
      ]);
    });
  });
}
