import { faults, floodWait, telegramError, updates } from "gramscope/testing";
import { expect, test } from "vitest";
import { culprits, eachDriver, PRIVATE_WORDS, sends, setUp } from "./harness.js";

const BLOCKED = telegramError(403, "Forbidden: bot was blocked by the user");
const attempt = (work) => Promise.allSettled([work]).then(([{ status }]) => status);

eachDriver((driver) => {
  test("a request outside any update has no update id", async () => {
    const { events, bot } = await setUp(driver);
    expect(await bot.send(7, PRIVATE_WORDS)).toMatchObject({ text: PRIVATE_WORDS });
    expect(sends(events)).toMatchObject([{ name: "request.stop", ok: true }]);
    expect(sends(events)[0]).not.toHaveProperty("updateId");
  });

  test.each([
    ["blocked", BLOCKED],
    ["not_modified", telegramError(400, "Bad Request: message is not modified")],
    ["chat_not_found", telegramError(400, "Bad Request: chat not found")],
    [
      "bad_markup",
      telegramError(400, `Bad Request: can't parse entities: Unsupported start tag "${PRIVATE_WORDS}"`),
    ],
    ["server_error", telegramError(502, "Bad Gateway")],
  ])("a refusal with the reason %s is a stop that is not ok", async (reason, refusal) => {
    const { telegram, events, bot } = await setUp(driver);
    telegram.expect("sendMessage", refusal);
    await attempt(bot.send(7, PRIVATE_WORDS));
    expect(sends(events)[0]).toMatchObject({
      name: "request.stop",
      ok: false,
      errorCode: refusal.error_code,
      reason,
    });
  });

  test("a flood wait has its seconds, and a retry is a request of its own", async () => {
    const { telegram, events, bot } = await setUp(driver);
    telegram.expect("sendMessage", floodWait(1));
    if ((await attempt(bot.send(7, "hi"))) === "rejected") await bot.send(7, "hi");
    expect(sends(events)).toMatchObject([
      { ok: false, errorCode: 429, reason: "rate_limited", retryAfter: 1 },
      { ok: true },
    ]);
  });

  test.each([
    ["a dropped connection", faults.reset()],
    ["a page in place of JSON", faults.nonJson()],
  ])("%s is an exception that starts in the request, and one failure", async (_, fault) => {
    const { telegram, events, bot, takeUnhandled, poll } = await setUp(driver);
    telegram.stub("sendMessage", fault);
    bot.command("start", (context) => bot.reply(context, PRIVATE_WORDS));
    await poll();
    const { updateId } = await telegram.pushUpdate(updates.command("start"));
    await takeUnhandled();

    expect(sends(events).at(-1)).toMatchObject({
      name: "request.exception",
      ok: false,
      reason: "network",
      updateId,
      origin: true,
    });
    expect(culprits(events)).toMatchObject([{ name: "handler.exception", origin: false }]);
  });

  test("a refusal is a failure only where the handler lets it escape", async () => {
    const { telegram, events, bot, takeUnhandled, poll } = await setUp(driver);
    telegram.stub("sendMessage", BLOCKED);
    bot.command("careful", (context) => attempt(bot.reply(context, PRIVATE_WORDS)));
    bot.command("start", (context) => bot.reply(context, PRIVATE_WORDS));
    await poll();

    expect(await telegram.pushUpdate(updates.command("careful"))).toMatchObject({ outcome: "handled" });
    expect(await telegram.pushUpdate(updates.command("start"))).toMatchObject({ outcome: "error" });
    await takeUnhandled();
    expect(culprits(events)).toMatchObject([{ handler: driver.names.start }]);
  });
});
