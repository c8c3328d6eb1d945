import { inspect } from "node:util";
import { instrument, redactError } from "gramscope";
import { faults, telegramError } from "gramscope/testing";
import { expect, onTestFinished, test } from "vitest";
import { serve } from "../support/receiver.js";
import { recorded } from "../support/telegram.js";
import { eachDriver, sends, setUp, unhandledRejections } from "./harness.js";

const failureOf = (work) => Promise.allSettled([work]).then(([{ reason }]) => reason);

/** A bot whose every call gets one JSON answer. */
async function answeredWith(driver, botId, token, status, body) {
  const { url } = await serve((request, response) => {
    request.resume();
    response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
  });
  const events = recorded({ botId });
  const bot = driver.create({ token, apiRoot: new URL(url).origin });
  instrument(bot.native, { stallAfter: 1 });
  return { events, bot };
}

let lastId = 880_000_000;
const SECRET = "AAEcausesCausesCausesCausesCauses01";

eachDriver((driver) => {
  test("a proxy's page keeps its status, which a dropped connection after it does not get", async () => {
    const { telegram, events, bot } = await setUp(driver);
    const pages = [413, 502, 200];
    for (const fault of [...pages.map((status) => faults.nonJson(status)), faults.reset()]) {
      telegram.expect("sendMessage", fault);
      await failureOf(bot.send(7, "hi"));
    }
    expect(sends(events).map(({ reason, httpStatus }) => [reason, httpStatus])).toEqual(
      [...pages, undefined].map((status) => ["network", status]),
    );
  });

  test("calls side by side never get each other's status", async () => {
    const { telegram, events, bot } = await setUp(driver);
    telegram.stub("sendMessage", ({ chat_id }) => faults.nonJson(Number(chat_id)));
    await Promise.all([403, 413, 403, 413].map((status) => failureOf(bot.send(status, "hi"))));
    expect(sends(events)).toHaveLength(4);
    for (const { chatId, httpStatus } of sends(events)) expect([chatId, undefined]).toContain(httpStatus);
  });

  test("a gateway's own JSON keeps its status", async () => {
    const botId = String(++lastId);
    const { events, bot } = await answeredWith(driver, botId, `${botId}:${SECRET}`, 413, {
      message: "Too big",
    });
    await failureOf(bot.send(7, "hi"));
    expect(sends(events)).toMatchObject([{ ok: false, reason: "network", httpStatus: 413 }]);
  });

  test("a group that became a supergroup gives both of its ids, and no HTTP status", async () => {
    const { telegram, events, bot } = await setUp(driver);
    const words = "Bad Request: group chat was upgraded to a supergroup chat";
    telegram.expect("sendMessage", telegramError(400, words, { migrate_to_chat_id: -1001234567890 }));
    await failureOf(bot.send(-7, "hi"));
    expect(sends(events)).toMatchObject([
      { reason: "chat_migrated", chatId: -7, migrateToChatId: -1001234567890 },
    ]);
    expect(sends(events)[0]).not.toHaveProperty("httpStatus");
  });

  test("a refused button's URL is in neither the event nor the copy of the framework's error", async () => {
    const { telegram, events, bot } = await setUp(driver);
    const words = (url) =>
      `Bad Request: inline keyboard button URL '${url}' is invalid: Unsupported URL protocol`;
    telegram.expect("sendMessage", telegramError(400, words("myapp://add/KEY")));
    const copy = redactError(await failureOf(bot.send(7, "hi")));
    expect(sends(events)).toMatchObject([{ reason: "bad_markup", description: words("…") }]);
    expect(copy.message).toContain(words("…"));
    expect(inspect(copy, { showHidden: true, depth: null })).not.toContain("myapp");
  });

  test("a token with quotes round it is unauthorized, masked, and still gives the bot its id", async () => {
    const takeUnhandled = unhandledRejections();
    const botId = String(++lastId);
    const notFound = telegramError(404, "Not Found");
    const { events, bot } = await answeredWith(driver, botId, `"${botId}:${SECRET}"`, 404, notFound);
    bot.onError?.(() => {});
    const polling = failureOf(bot.poll());

    expect(await events.waitFor("request.stop")).toMatchObject({ botId, reason: "unauthorized" });
    const { state } = await events.waitFor("health", { cause: "unauthorized" });
    // One that asks who it is fails to start.
    const givesUp = driver.can.username || driver.can.pollingDies;
    expect(state).toBe(givesUp ? "stopped" : "stalled");
    if (givesUp) {
      expect(await events.waitFor("bot.shutdown")).toMatchObject({ reason: "unauthorized" });
      await polling;
    } else {
      onTestFinished(() => bot.stop());
    }
    expect(JSON.stringify(events.all)).not.toContain(SECRET);
    await takeUnhandled();
  });
});
