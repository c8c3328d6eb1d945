import { botApi } from "gramscope";
import { expect, test } from "vitest";
import { eachDriver, setUp } from "./harness.js";

eachDriver((driver) => {
  test("botApi calls as the bot, at the bot's API root, and gives no events", async () => {
    const { telegram, events } = await setUp(driver, { name: "shop" });
    const reply = await botApi({ bot: "shop" })?.("sendMessage", { chat_id: 7, text: "hi" });
    expect(reply).toMatchObject({ ok: true, result: { text: "hi" } });
    expect(events.of("request.start")).toEqual([]);
    // It is not the bot's call, so it is no part of the bot's books.
    expect(telegram.calls.splice(0)).toMatchObject([{ method: "sendMessage" }]);
  });
});
