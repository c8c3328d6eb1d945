import { autoRetry } from "@grammyjs/auto-retry";
import { run } from "@grammyjs/runner";
import { apiThrottler } from "@grammyjs/transformer-throttler";
import { Api, InputFile } from "grammy";
import { faults, floodWait, updates } from "gramscope/testing";
import { describe, expect, it } from "vitest";
import { gate } from "../../support/changes.js";
import { fakeTelegram } from "../../support/telegram.js";
import { rejection, sends, setUp } from "./support.js";

const hi = () => ({ ...updates.text("hi"), update_id: 1 });

/** A transformer that signs the text. */
const sign = (mark) => (previous, method, payload, signal) =>
  previous(method, { ...payload, text: payload.text + mark }, signal);

describe("a request", () => {
  it("belongs to its handler through ctx.api, bot.api and api.raw, and to no update outside one", async () => {
    const { bot, events } = await setUp({ preset: true });
    bot.on("message", async (context) => {
      await context.reply("ctx.api");
      await bot.api.sendMessage(1, "bot.api");
      await bot.api.raw.sendMessage({ chat_id: 1, text: "raw" });
    });
    await bot.handleUpdate(hi());
    await bot.api.sendMessage(1, "outside");

    expect(
      sends(events).map(({ payload, updateId, parent }) => [payload.text, updateId, parent?.handler]),
    ).toEqual([
      ["ctx.api", 1, "on:message"],
      ["bot.api", 1, "on:message"],
      ["raw", 1, "on:message"],
      ["outside", undefined, undefined],
    ]);
  });

  it("keeps its update's id when the context is used after the update has ended", async () => {
    const { bot, events } = await setUp({ preset: true });
    const kept = gate();
    bot.on("message", (context) => kept.open(context));
    await bot.handleUpdate(hi());
    await (await kept.opened).reply("later");
    expect(sends(events)).toMatchObject([{ updateId: 1 }]);
  });

  it("leaves an upload whole, also from a stream that can be read only once", async () => {
    const { bot, telegram, events } = await setUp();
    async function* chunks() {
      yield Buffer.from("first ");
      yield Buffer.from("second");
    }
    await bot.api.sendDocument(1, new InputFile(chunks(), "notes.txt"));
    expect(String(telegram.callsTo("sendDocument")[0].document.data)).toBe("first second");
    expect(events.of("request.stop")).toMatchObject([{ method: "sendDocument", ok: true }]);
  });

  it("is aborted by its signal, and has no event if that was aborted from the start", async () => {
    const { bot, telegram, events } = await setUp();
    const controller = new AbortController();
    telegram.stub("sendMessage", faults.hang());
    const failure = rejection(bot.api.sendMessage(1, "one", {}, controller.signal));
    await telegram.waitForCall("sendMessage");
    controller.abort();
    const error = await failure;
    await rejection(bot.api.sendMessage(1, "two", {}, controller.signal));

    expect(events.of("request.start")).toHaveLength(1);
    expect(events.of("request.exception")).toMatchObject([{ reason: "aborted" }]);
    expect(events.of("request.exception")[0].error).toBe(error);
  });

  it("is a network failure when the client's timeout ends it", async () => {
    const { bot, telegram, events } = await setUp({ client: { timeoutSeconds: 0.01 } });
    telegram.stub("sendMessage", faults.hang());
    await rejection(bot.api.sendMessage(1, "hi"));
    expect(events.of("request.exception")).toMatchObject([{ reason: "network", errorType: "HttpError" }]);
  });

  it("is the handler's fault, not the network's, when grammY cannot serialise it", async () => {
    const { bot, events } = await setUp({ preset: true });
    bot.on("message", (context) => context.api.sendMessage(1n, "hi"));
    expect((await rejection(bot.handleUpdate(hi()))).error).toBeInstanceOf(TypeError);
    expect(sends(events)).toMatchObject([{ ok: false, reason: "other" }]);
    expect(events.of("handler.exception")).toMatchObject([{ origin: true, culprit: true }]);
  });
});

describe("transformers", () => {
  it("run once each and in grammY's order, wherever they were installed", async () => {
    const { bot, telegram, events } = await setUp({
      preset: true,
      before: (bot) => bot.api.config.use(sign("a")),
    });
    bot.api.config.use(sign("b"), sign("c"));
    bot.on("message", (context) => {
      context.api.config.use(sign("d"));
      bot.api.config.use(sign("e"));
      return context.reply("");
    });
    await bot.handleUpdate(hi());
    await bot.api.sendMessage(1, "");

    expect(telegram.callsTo("sendMessage").map(({ text }) => text)).toEqual(["dcba", "ecba"]);
    expect(sends(events).map(({ payload }) => payload.text)).toEqual(["dcba", "ecba"]);
  });

  it("are listed by every client as they would be without gramscope", async () => {
    const { bot } = await setUp({ preset: true });
    const [first, second] = [sign("a"), sign("b")];
    const lists = [];
    bot.api.config.use(first);
    bot.on("message", ({ api }) => {
      api.config.use(second);
      for (const client of [bot.api, api, new Api(api.token, api.options)]) {
        lists.push(client.config.installedTransformers());
      }
    });
    await bot.handleUpdate(hi());
    expect(lists).toEqual([[first], [first, second], []]);
  });

  it("give no event for a call that they answer themselves", async () => {
    const { bot, events } = await setUp();
    bot.api.config.use(async () => ({ ok: true, result: "cached" }));
    expect(await bot.api.getChat(1)).toBe("cached");
    expect(events.all).toEqual([]);
  });
});

describe("a client that is built from an update's", () => {
  it("has one event for each request, and none if it is another bot's", async () => {
    const { bot, events } = await setUp({ preset: true });
    const other = await fakeTelegram();
    bot.on("message", async ({ api }) => {
      const copy = new Api(api.token, api.options);
      copy.config.use(...api.config.installedTransformers());
      await copy.sendMessage(1, "ours");
      await new Api(other.token, { ...api.options, apiRoot: other.apiRoot }).sendMessage(1, "theirs");
    });
    await bot.handleUpdate(hi());
    expect(sends(events)).toMatchObject([{ updateId: 1, payload: { text: "ours" } }]);
    expect(other.calls).toHaveLength(1);
  });
});

describe.each(["before", "after"])("installed %s instrument()", (when) => {
  const setUpWith = async (transformer) => {
    const install = (bot) => bot.api.config.use(transformer);
    const rig = await setUp({ preset: true, before: when === "before" ? install : undefined });
    if (when === "after") install(rig.bot);
    return rig;
  };
  const clients = [
    ["ctx.api", (context) => context.api],
    ["bot.api", (_, bot) => bot.api],
  ];

  it.each(clients)("auto-retry shows the 429 and the retry through %s", async (_, apiOf) => {
    const { bot, telegram, events } = await setUpWith(autoRetry());
    telegram.expect("sendMessage", floodWait(0.01));
    bot.on("message", (context) => apiOf(context, bot).sendMessage(1, "hello"));
    await bot.handleUpdate(hi());

    const inHandler = { updateId: 1, parent: { handler: "on:message" } };
    expect(sends(events)).toMatchObject([
      { ...inHandler, ok: false, errorCode: 429, reason: "rate_limited", retryAfter: 0.01 },
      { ...inHandler, ok: true },
    ]);
    expect(telegram.callsTo("sendMessage")).toHaveLength(2);
  });

  it.each(clients)("the throttler leaves each request through %s under its own handler", async (_, apiOf) => {
    const oneAtATime = { maxConcurrent: 1 };
    const { bot, telegram, events } = await setUpWith(apiThrottler({ global: oneAtATime, out: oneAtATime }));
    const allQueued = gate();
    let queued = 0;
    telegram.stub("sendMessage", () => allQueued.opened);
    bot.on("message", (context) => {
      const sent = apiOf(context, bot).sendMessage(1, String(context.update.update_id));
      if (++queued === 3) allQueued.open();
      return sent;
    });
    const runner = run(bot);
    await Promise.all([1, 2, 3].map((update_id) => telegram.pushUpdate({ ...hi(), update_id })));
    await runner.stop();

    expect(sends(events)).toMatchObject(
      [1, 2, 3].map((updateId) => ({
        updateId,
        payload: { text: String(updateId) },
        parent: { span: "handler", updateId },
      })),
    );
  });
});
