import { telegramError, updates } from "gramscope/testing";
import { describe, expect, test } from "vitest";
import { entryOf } from "../../conformance/drivers/node-telegram-bot-api-legacy.js";
import { startModule } from "../../support/child.js";
import { fakeTelegram } from "../../support/telegram.js";
import { LINES } from "./support.js";

// Each listener fails in its own way, and the process lists the rejections that nobody handled.
const LISTENERS = `{
  "async": async () => { throw new Error("async"); },
  "plain": () => later("plain"),
  "call": () => bot.sendMessage(1, "call"),
  "chained call": () => bot.sendMessage(1, "chained call").then(() => {}),
  "dropped call": () => void bot.sendMessage(1, "dropped call"),
  "caught": () => { const job = later("caught"); job.catch(() => {}); return job; },
  "caught later": () => { const job = later("caught later"); queueMicrotask(() => job.catch(() => {})); return job; },
  "awaited": () => { const job = later("awaited"); (async () => { try { await job; } catch {} })(); return job; },
  "caught call": () => { const sent = bot.sendMessage(1, "caught call"); sent.catch(() => {}); return sent; },
  "after an await": () => (async () => { await 1; await bot.getMe(); throw new Error("after an await"); })(),
  "older": () => older,
  "older, caught": () => olderCaught,
  "shared": () => (shared ??= later("shared")),
  "shared again": () => shared,
}`;

async function run(line: string, instrumented: boolean, body: string) {
  const telegram = await fakeTelegram();
  telegram.stub("sendMessage", ({ text }) => telegramError(400, `${text}`));
  const { code, stdout, stderr } = await startModule(`
    import { createRequire } from "node:module";
    import { instrument, subscribe } from "gramscope";
    const exported = createRequire(import.meta.url)(${JSON.stringify(entryOf(line))});
    const bot = new (exported.TelegramBot ?? exported)("${telegram.token}", { baseApiUrl: "${telegram.apiRoot}" });
    const seen = { unhandled: [], failed: [] };
    const label = (error) => error.message.replace("ETELEGRAM: 400 ", "");
    if (${instrumented}) {
      instrument(bot);
      subscribe({ "update.exception": ({ error }) => seen.failed.push(label(error)) });
    }
    process.on("exit", () => console.log(JSON.stringify(seen)));
    const update = ${JSON.stringify(updates.text("hi"))};
    ${body}`).exited;
  expect(stdout, stderr).not.toBe("");
  const { unhandled, failed } = JSON.parse(stdout);
  return { code, unhandled: unhandled.sort(), failed: failed.sort() };
}

const bothWays = (line: string, body: string) => Promise.all([run(line, false, body), run(line, true, body)]);

describe.each(LINES)("%s", (line) => {
  test("a listener's rejection is unhandled exactly when it was", async () => {
    const [bare, observed] = await bothWays(
      line,
      `process.on("unhandledRejection", (error) => seen.unhandled.push(label(error)));
      const later = (text) => new Promise((_, reject) => setImmediate(reject, new Error(text)));
      const [older, olderCaught] = [later("older"), later("older, caught")];
      olderCaught.catch(() => {});
      let shared;
      for (const listener of Object.values(${LISTENERS})) {
        bot.once("message", listener);
        bot.processUpdate(update);
      }`,
    );
    expect(bare.unhandled).toEqual([
      "after an await",
      "async",
      "call",
      "chained call",
      "dropped call",
      "older",
      "plain",
      "shared",
    ]);
    expect(observed.unhandled).toEqual(bare.unhandled);
    expect(observed.failed).toEqual([
      "after an await",
      "async",
      "awaited",
      "call",
      "caught",
      "caught call",
      "caught later",
      "chained call",
      "plain",
      "shared",
      "shared",
    ]);
  });

  test("a failed call that a listener returns ends the process only where it did", async () => {
    const [bare, observed] = await bothWays(
      line,
      `bot.on("message", () => bot.sendMessage(1, "call")); bot.processUpdate(update);`,
    );
    // Bluebird only prints what nobody handles.
    expect(bare.code).toBe(line === "ntba-0" ? 0 : 1);
    expect(observed).toMatchObject({ code: bare.code, failed: ["call"] });
  });
});
