import { span } from "gramscope";
import { updates } from "gramscope/testing";
import { expect, test } from "vitest";
import { backEnd, fetchText } from "../operations/support.js";
import { eachDriver, setUp } from "./harness.js";

eachDriver((driver) => {
  test("a handler's spans and outgoing calls are its operations, and its reply is none", async () => {
    const { url, host } = await backEnd();
    const { telegram, events, bot, poll } = await setUp(driver);
    bot.onMessage((context) =>
      span("answer", async () => void (await bot.reply(context, await fetchText(`${url}/status/500`)))),
    );
    await poll();

    const { updateId, ...end } = await telegram.pushUpdate(updates.text("tea"));
    expect(end).toMatchObject({ outcome: "handled", handler: "on:message" });
    expect(events.of("operation.start")).toHaveLength(2);
    expect(events.of("operation.stop")).toMatchObject([
      { kind: "http", operation: "GET", host, status: 500, ok: false, updateId },
      { kind: "custom", operation: "answer", ok: true, updateId },
    ]);
  });
});
