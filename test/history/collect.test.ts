import { span } from "gramscope";
import { telegramError, updates } from "gramscope/testing";
import { expect, test } from "vitest";
import { publish } from "../../src/core/events/publish.js";
import { OpenUpdate } from "../../src/history/collect/open-update.js";
import { collectAll, Tallies, UpdateCollector } from "../../src/history/collect.js";
import { culpritOf, stuckIn, withSequel } from "../../src/history/update.js";
import { limits } from "../../src/util/limits.js";
import { subscribed } from "../core/support.js";
import { gate, runningBot } from "../subscribers/inspector/support.js";
import { anUpdate, aSpan } from "./entries.js";

/** A running bot whose entries are collected, each with its JSON as it was when it came. */
async function collecting(setUp, options = {}) {
  const [entries, asEmitted] = [[], []];
  const emit = (entry) => {
    entries.push(entry);
    asEmitted.push(JSON.stringify(entry));
  };
  const collector = new UpdateCollector(emit, { includeContent: true, ...options });
  subscribed(collectAll(emit, collector, new Tallies(() => {})));
  const of = (kind) => entries.filter((entry) => entry.kind === kind);
  return { ...(await runningBot(setUp)), entries, asEmitted, collector, of };
}

test("an entry never changes after it is emitted, and survives a JSON round trip", async () => {
  const { open, opened } = gate();
  let work;
  const { telegram, entries, asEmitted } = await collecting((bot) =>
    bot.command("go", (ctx) => {
      work = ctx.reply("first").then(() => ctx.reply("second"));
      throw new Error("outer", { cause: new Error("inner") });
    }),
  );
  telegram.stub("sendMessage", () => opened);
  await telegram.pushUpdate(updates.command("go"));
  open();
  await work;

  expect(new Set(entries.map(({ kind }) => kind))).toEqual(new Set(["life", "failure", "update", "sequel"]));
  expect(entries).toEqual(asEmitted.map((json) => JSON.parse(json)));
});

test("a span that outlasts its update gets its true time by a sequel", async () => {
  const { open, opened } = gate();
  let work;
  const { telegram, of } = await collecting((bot) =>
    bot.command("go", (ctx) => {
      work = ctx.reply("slow");
    }),
  );
  let truth;
  subscribed({
    "request.stop"({ method, duration }) {
      if (method === "sendMessage") truth = duration;
    },
  });
  telegram.stub("sendMessage", () => opened);
  await telegram.pushUpdate(updates.command("go"));
  open();
  await work;

  const [[update], [sequel]] = [of("update"), of("sequel")];
  expect(update.spans[1]).toMatchObject({ name: "sendMessage", duration: undefined });
  expect(sequel.update).toBe(update.id);
  expect(truth).toBeGreaterThan(0);
  expect(withSequel(update, sequel)).toMatchObject({
    calls: 1,
    spans: [{ name: "command:go" }, { name: "sendMessage", duration: truth }],
  });
});

test("past the limit of spans, the longest and the failed are kept", async () => {
  const { telegram, of } = await collecting((bot) =>
    bot.command("all", async (ctx) => {
      const type = async (times) => {
        for (let sent = 0; sent < times; sent++) await ctx.replyWithChatAction("typing");
      };
      await type(205);
      await ctx.reply("refused").catch(() => {});
      await type(14);
    }),
  );
  const durations = [];
  subscribed({
    "request.stop": ({ method, duration }) => method === "sendChatAction" && durations.push(duration),
  });
  telegram.expect("sendMessage", telegramError(400, "Bad Request: chat not found"));
  await telegram.pushUpdate(updates.command("all"));

  const [update] = of("update");
  const longestFirst = (values) => values.toSorted((a, b) => b - a);
  const kept = update.spans.filter(({ name }) => name === "sendChatAction").map(({ duration }) => duration);
  expect(update).toMatchObject({ calls: 220, failedCalls: 1, omitted: 21 });
  expect(update.spans.filter(({ failure }) => failure)).toMatchObject([{ name: "sendMessage" }]);
  expect(longestFirst(kept)).toEqual(longestFirst(durations).slice(0, limits.spansOfUpdate - 2));
});

test("an update that goes on calling has only so many sequels", async () => {
  const { open, opened } = gate();
  let work;
  const { telegram, of } = await collecting((bot) =>
    bot.command("go", (ctx) => {
      work = opened.then(async () => {
        for (let sent = 0; sent < limits.spansOfUpdate + 5; sent++) await ctx.replyWithChatAction("typing");
      });
    }),
  );
  await telegram.pushUpdate(updates.command("go"));
  open();
  await work;
  expect(of("sequel")).toHaveLength(limits.spansOfUpdate);
});

/** An update that waits for the answer to its reply. */
async function stuck(text) {
  const { open, opened } = gate();
  const collected = await collecting((bot) => bot.command("go", (ctx) => ctx.reply(text)));
  const { telegram } = collected;
  telegram.stub("sendMessage", () => opened);
  telegram.beforeClose(open);
  const pushed = telegram.pushUpdate(updates.command("go"));
  await telegram.waitForCall("sendMessage");
  const finish = () => {
    open();
    return pushed;
  };
  return { ...collected, finish };
}

test("a crash makes one entry of an update in progress, as interrupted", async () => {
  const { name, of, collector, finish } = await stuck("never");
  publish("crash", { bot: name, framework: "grammy" }, { culprit: true }, { error: new Error("fatal") });
  expect(collector.running()).toEqual([]);
  await finish();

  expect(of("update")).toMatchObject([{ outcome: "interrupted", handler: "command:go" }]);
  expect(stuckIn(of("update")[0])).toEqual(["command:go", "sendMessage"]);
});

test("the payload of a call that hangs counts towards the collector's memory", async () => {
  const { collector, finish } = await stuck("x".repeat(4000));
  expect(collector.bytes).toBeGreaterThan(8000);
  await finish();
});

test("a block is known from Telegram's update or from a refused call, and never of a group", async () => {
  const { bot, telegram, of } = await collecting(() => {});
  const user = { id: 7, is_bot: false, first_name: "Anna" };
  const change = (chat, status) => ({
    my_chat_member: {
      chat,
      from: user,
      date: 1,
      old_chat_member: { user, status: "member" },
      new_chat_member: { user, status },
    },
  });
  await telegram.pushUpdate(change({ id: 7, type: "private" }, "kicked"));
  await telegram.pushUpdate(change({ id: 7, type: "private" }, "member"));
  await telegram.pushUpdate(change({ id: -5, type: "group" }, "kicked"));
  for (const [chatId, code, words] of [
    [8, 403, "Forbidden: bot was blocked by the user"],
    [-5, 403, "Forbidden: bot was kicked from the group chat"],
    [9, 400, "Bad Request: chat not found"],
  ]) {
    telegram.stub("sendMessage", () => telegramError(code, words));
    await expect(bot.api.sendMessage(chatId, "news")).rejects.toThrow(words);
  }
  expect(of("block").map(({ userId, blocked }) => [userId, blocked])).toEqual([
    [7, true],
    [7, false],
    [8, true],
  ]);
});

const TOO_MANY = 2 * limits.spansOfUpdate + 10;
const refuse = () => Promise.reject(new Error("no"));

test("a failed span is kept even if it began when there was no room", async () => {
  const { telegram, of } = await collecting((bot) =>
    bot.command("go", () =>
      Promise.allSettled([
        ...Array.from({ length: TOO_MANY }, () => span("fine", async () => {})),
        span("last", refuse),
      ]),
    ),
  );
  await telegram.pushUpdate(updates.command("go"));
  const [{ spans, omitted }] = of("update");
  expect(spans.at(-1)).toMatchObject({ name: "last", errorType: "Error" });
  expect(spans.length + omitted).toBe(TOO_MANY + 2);
  expect(spans.length).toBeLessThanOrEqual(2 * limits.spansOfUpdate);
});

test("the longest span is kept among any number of failed ones", () => {
  const update = new OpenUpdate({ bot: "shop", time: 1, startedAt: 0 });
  for (let id = 1; id <= TOO_MANY; id++) {
    const ending = id === 211 ? { duration: 900 } : { duration: 1, errorType: "Error" };
    const one = aSpan(id, "request", "sendMessage", ending);
    update.begin(one);
    update.ended(one);
  }
  expect(update.entry.spans).toHaveLength(limits.spansOfUpdate);
  expect(update.entry.spans.map(({ id }) => id)).toContain(211);
});

test("after an update's end, a call that fails or was left running is kept past the limit", async () => {
  const { open, opened } = gate();
  let work;
  const { telegram, of } = await collecting((bot) =>
    bot.command("go", (ctx) => {
      const dice = ctx.replyWithDice("🎲");
      work = (async () => {
        for (let made = 0; made < limits.spansOfUpdate + 5; made++) await ctx.reply("more");
        await ctx.replyWithPhoto("a").catch(() => {});
        open();
        await dice;
      })();
    }),
  );
  telegram.stub("sendDice", () => opened);
  telegram.stub("sendPhoto", telegramError(400, "Bad Request: no"));
  await telegram.pushUpdate(updates.command("go"));
  await work;
  const { spans } = of("sequel").reduce(withSequel, of("update")[0]);
  expect(spans.filter(({ name }) => name === "sendPhoto" || name === "sendDice")).toMatchObject([
    { name: "sendDice", duration: expect.any(Number) },
    { name: "sendPhoto", failure: { errorCode: 400 } },
  ]);
});

test("a timeout is blamed on the step that was at work then", () => {
  const spans = [
    aSpan(1, "middleware", "save", { offset: 0, duration: undefined }),
    aSpan(2, "handler", "buy", { offset: 1, duration: 5 }),
  ];
  expect(culpritOf(anUpdate({ outcome: "timeout", duration: 90, handler: "buy", spans }))).toBe("save");
});
