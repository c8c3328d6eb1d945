import { EventEmitter } from "node:events";
import { instrument } from "gramscope";
import { updates } from "gramscope/testing";
import { describe, expect, test } from "vitest";
import { freePort, LINES, setUp, shortPolls } from "./support.js";

/** An object with only these methods of `target`, as a release that renamed the rest would have. */
const only = (target, ...methods) =>
  Object.fromEntries(methods.map((method) => [method, target[method].bind(target)]));

const warningAbout = (seam) => [{ code: "missing_seam", message: expect.stringContaining(` ${seam},`) }];

/** Answers one update from `on` and from `onText`, and tells which events came of it. */
async function eventsOfAnUpdate(bot, telegram, events) {
  const sent: unknown[] = [];
  const reply = () => void sent.push(bot.sendMessage(1, "hello"));
  instrument(bot).on("message", reply);
  bot.onText(/hi/, reply);
  bot.processUpdate(updates.text("hi"));
  await Promise.all(sent);

  expect(telegram.callsTo("sendMessage")).toHaveLength(2);
  expect(events.of("update.stop")).toMatchObject([{ outcome: "handled" }]);
  return {
    handlers: events.of("handler.stop").map(({ handler }) => handler),
    requests: events.of("request.stop").length,
  };
}

const BOTH = ["on:message", "onText:/hi/"];

const HIDE = {
  _events(bot) {
    Object.assign(bot, only(new EventEmitter(), "on", "emit"), { _events: undefined });
  },
  _textRegexpCallbacks(bot) {
    bot._textRegexpCallbacks = only([], "push", "some", Symbol.iterator);
  },
  _replyListeners(bot) {
    bot._replyListeners = only([], "push", "forEach", Symbol.iterator);
  },
  _request(bot, twin) {
    Object.assign(bot, only(twin, "sendMessage"), { _request: undefined, http: undefined });
  },
};

describe.each(LINES)("%s: a missing seam costs only its events, and one warning", (line) => {
  test.each([
    ["_events", { handlers: ["onText:/hi/"], requests: 2 }],
    ["_textRegexpCallbacks", { handlers: ["on:message"], requests: 2 }],
    ["_replyListeners", { handlers: BOTH, requests: 2 }],
    ["_request", { handlers: BOTH, requests: 0 }],
  ])("%s", async (seam, left) => {
    const { telegram, events, create } = await setUp(line);
    const bot = create();
    HIDE[seam](bot, create());
    expect(await eventsOfAnUpdate(bot, telegram, events)).toEqual(left);
    expect(events.of("warning")).toMatchObject(warningAbout(seam));
  });

  test("_polling.params", async () => {
    const { telegram, events, create } = await setUp(line);
    const bot = create({ polling: shortPolls(true) });
    bot._polling = only(bot._polling, "start", "stop", "isPolling");
    await instrument(bot).getMe();
    await telegram.pushUpdate(updates.text("hi"));
    await events.waitFor("request.start", { method: "getUpdates" });
    await bot.stopPolling();

    expect(events.of("polling.start")).toEqual([]);
    expect(events.of("bot.shutdown")).toHaveLength(1);
    expect(events.of("warning")).toMatchObject(warningAbout("_polling.params"));
  });

  test("_webHook._server", async () => {
    const { telegram, events, create } = await setUp(line);
    const bot = create({ webHook: { host: "127.0.0.1", port: await freePort() } });
    bot._webHook = only(bot._webHook, "open", "close", "isOpen");
    expect(await eventsOfAnUpdate(bot, telegram, events)).toEqual({ handlers: BOTH, requests: 2 });
    expect(events.of("warning")).toMatchObject(warningAbout("_webHook._server"));
  });
});

test("ntba-1: without a seam for attempts, a call is one request", async () => {
  const { telegram, events, create } = await setUp("ntba-1");
  const bot = create();
  bot.http = only(bot.http, "request");
  expect(await eventsOfAnUpdate(bot, telegram, events)).toEqual({ handlers: BOTH, requests: 2 });
  expect(events.of("warning")).toMatchObject(warningAbout("http._attempt"));
});
