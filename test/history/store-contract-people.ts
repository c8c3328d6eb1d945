import { describe, expect, test } from "vitest";
import { aBlock, aFailure, aLifeStep, anError, anUpdate, aSequel, aSpan, aWarning } from "./entries.js";

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
/** The start of the UTC day three days ago. */
const BEGIN = (Math.floor(Date.now() / DAY) - 3) * DAY;
const dateOf = (days) => new Date(BEGIN + days * DAY).toISOString().slice(0, 10);
const from = (userId, hour, fields = {}) =>
  anUpdate({ userId, chatId: userId, chatType: "private", time: BEGIN + hour * HOUR, ...fields });

export const ANNA = 7_000_123_456;
const BORIS = 7_000_123_457;

/** Entries that tell of Anna in every way, beside some of Boris. Her words all hold "anna". */
export function entriesAboutAnna() {
  const hers = from(ANNA, 1, { updateId: 1, content: '{"text":"anna writes"}', errors: ["Error: anna"] });
  const toHer = aSpan(1, "request", "sendMessage", { chatId: ANNA, payload: '{"text":"for anna"}' });
  const toHim = aSpan(2, "request", "sendMessage", { chatId: BORIS, payload: '{"text":"for boris"}' });
  const ids = { userId: ANNA, chatId: ANNA };
  return [
    aFailure({ ...ids, update: hers.id, error: anError("no tea called anna") }),
    hers,
    aSequel(hers, { span: toHer }),
    { ...aWarning(), kind: "payment", ...ids, state: "confirmed", chargeId: "anna's charge" },
    from(ANNA, 2, { bot: "staff", updateId: 2, chatId: -5, chatType: "group" }),
    aBlock(ANNA, true),
    from(BORIS, 3, {
      updateId: 3,
      spans: [toHer, toHim],
      content: `{"reply_to":{"id":${ANNA},"name":"anna"}}`,
    }),
    aFailure({ userId: BORIS, error: anError(`user ${ANNA} not found`, "there") }),
    aLifeStep({ step: "crash", ...ids, error: anError("anna broke it") }),
  ];
}

/** The part of `storeContract` about users. */
export function peopleContract(title, setUp) {
  describe(`${title}: usage`, () => {
    test("counts people once, whatever their days and bots", async () => {
      const { store, add } = await setUp();
      await add(
        from(1, 10, { command: "start" }),
        from(1, 11, { command: "buy" }),
        from(1, 34, { command: "buy", bot: "staff" }),
        from(12, 35, { chatId: -5, chatType: "supergroup" }),
        from(12, 60, { chatId: -5, chatType: "supergroup" }),
        from(undefined, 35, { chatId: -6, chatType: "channel" }),
      );
      const usage = (ask) => store.query("usage", { timeZone: "UTC", ...ask });
      expect(await usage({})).toEqual({
        users: 2,
        newUsers: 2,
        blocked: 0,
        groups: 1,
        commands: [
          { command: "buy", count: 2 },
          { command: "start", count: 1 },
        ],
        days: [
          { day: dateOf(0), users: 1, newUsers: 1, blocked: 0, groups: 0 },
          { day: dateOf(1), users: 2, newUsers: 1, blocked: 0, groups: 1 },
          { day: dateOf(2), users: 1, newUsers: 0, blocked: 0, groups: 1 },
        ],
      });
      expect(await usage({ since: BEGIN + DAY })).toMatchObject({
        users: 2,
        newUsers: 1,
        commands: [{ count: 1 }],
      });
      expect(await usage({ until: BEGIN + DAY })).toMatchObject({ users: 1, groups: 0 });
      expect(await usage({ bot: "staff" })).toMatchObject({ users: 1, newUsers: 1, groups: 0 });
      expect(await usage({ since: BEGIN + 40 * HOUR, until: BEGIN + 50 * HOUR })).toMatchObject({
        users: 0,
        days: [],
      });
    });

    test("has the days of a time zone", async () => {
      const { store, add } = await setUp();
      await add(from(1, 18.4), from(2, 18.6));
      const { days } = await store.query("usage", { timeZone: "Asia/Kolkata" });
      expect(days).toMatchObject([0, 1].map((day) => ({ day: dateOf(day), users: 1 })));
    });

    test("counts a block once, until it is taken back", async () => {
      const { store, add } = await setUp();
      const block = (userId, blocked, hour) => aBlock(userId, blocked, { time: BEGIN + hour * HOUR });
      await add(block(1, true, 1), block(1, true, 30), from(1, 1, { type: "my_chat_member" }));
      await add(block(2, true, 1), block(2, false, 2));
      await add(block(3, true, 1), from(3, 2));
      // The refusal of a reply comes before its update's entry, and a blocked bot still hears its groups.
      await add(block(4, true, 2), from(4, 1), from(4, 3, { chatId: -5 }));
      expect(await store.query("usage", { timeZone: "UTC" })).toMatchObject({
        users: 2,
        blocked: 2,
        days: [{ day: dateOf(0), blocked: 2 }],
      });
      expect(await store.query("usage", { since: BEGIN + DAY })).toMatchObject({ blocked: 0 });
    });
  });

  describe(`${title}: forgetting`, () => {
    test("removes all that tells of one user, says how much, and keeps the rest", async () => {
      const { store, add, updateIds, groups } = await setUp();
      await add(...entriesAboutAnna());
      await store.note("told", { userId: ANNA });
      const everything = async () =>
        JSON.stringify([
          await store.query("updates", { limit: 9 }),
          await groups(),
          await store.query("notes", { prefix: "" }),
          ...(await Promise.all(
            ["failure", "life", "payment"].map((kind) => store.query("entries", { kind, limit: 9 })),
          )),
        ]);
      expect(await everything()).toMatch(/anna/);
      const removed = { updates: 2, sequels: 1, failures: 1, payments: 1, calls: 1, usage: 2, mentions: 4 };
      expect(await store.forget(ANNA)).toEqual(removed);
      expect(await everything()).not.toMatch(new RegExp(`anna|${ANNA}`));
      expect(await everything()).toMatch(/for boris/);
      expect(await updateIds({ userId: BORIS })).toEqual([3]);
      expect(await groups()).toMatchObject([{ count: 1 }, { count: 1 }]);
      expect(await store.query("usage", {})).toMatchObject({ users: 1, blocked: 0 });
      expect(Object.values(await store.forget(ANNA))).toEqual([0, 0, 0, 0, 0, 0, 0]);
    });

    test.each([Number.NaN, 0, -5, 1.5])("refuses the id %s", async (id) => {
      const { store } = await setUp();
      await expect(store.forget(id)).rejects.toThrow("positive whole number");
    });
  });
}
