import { join } from "node:path";
import { flush } from "gramscope";
import { logs } from "gramscope/logs";
import { faults, telegramError, updates } from "gramscope/testing";
import { expect, test } from "vitest";
import { subscribed } from "../core/support.js";
import { screen } from "../subscribers/logs/support.js";
import { gate } from "../support/changes.js";
import { root, startModule } from "../support/child.js";
import { fakeTelegram } from "../support/telegram.js";
import { frameworksManifest } from "./driver.js";
import { eachDriver, setUp } from "./harness.js";

const BLOCKED = telegramError(403, "Forbidden: bot was blocked by the user");

const PLAIN = "const instrument = (bot) => bot;";
const OBSERVED = `
  import { instrument, subscribe } from "gramscope";
  import { reportErrors } from "gramscope/errors";
  import { logs } from "gramscope/logs";
  const later = (value) => new Promise(setImmediate).then(() => console.log(JSON.stringify(value)));
  subscribe([logs({ level: "warn" }), reportErrors((report) => later({ report })), { flush: () => later({ flushed: true }) }]);`;

/** Runs the driver's program, changed so that nobody awaits the reply to `/ping`, until that is refused. */
async function unawaitedReply(driver, prelude) {
  const telegram = await fakeTelegram();
  telegram.stub("sendMessage", BLOCKED);
  await telegram.pushUpdate(updates.command("ping", { update_id: 5, from: { id: 7 } }), { wait: false });
  const child = startModule(`
    import { createRequire } from "node:module";
    ${prelude}
    const load = createRequire(${JSON.stringify(frameworksManifest)});
    const { token, apiRoot } = ${JSON.stringify({ token: telegram.token, apiRoot: telegram.apiRoot })};
    // Bluebird only prints a rejection, so the call is followed by a native promise.
    ${driver.program.replace(/=> (.*"pong"\))/, "=> void Promise.resolve($1)")}`);
  const { code, stdout, stderr } = await child.exited;
  const printed = stdout.split("\n").filter(Boolean);
  // The line of source that Node quotes depends on whether anyone has read the stack.
  const [quoted, headline] = stderr.split(/^(.*blocked by the user.*)/m);
  expect(quoted).not.toContain(join(root, "dist"));
  return { code, headline, printed: printed.map((line) => JSON.parse(line)) };
}

async function loggedBot(driver) {
  const running = await setUp(driver);
  const output = screen();
  subscribed(logs({ stream: output.stream }), { bot: running.telegram.botId });
  return { ...running, ...output };
}

eachDriver((driver) => {
  test("a refused reply that nobody awaits is one error line and one report, and the crash is Node's own", async () => {
    const [plain, observed] = await Promise.all(
      [PLAIN, OBSERVED].map((prelude) => unawaitedReply(driver, prelude)),
    );
    expect(plain).toMatchObject({ code: 1, headline: expect.stringMatching(/blocked by the user/) });
    const where = { updateId: 5, userId: 7, handler: expect.stringContaining("ping") };
    expect(observed).toMatchObject({
      code: 1,
      headline: plain.headline,
      printed: [
        { ...where, level: "error", message: "process crashed", method: "sendMessage", reason: "blocked" },
        { report: { ...where, source: "crash", level: "fatal", breadcrumbs: [{ errorCode: 403 }] } },
        { flushed: true },
      ],
    });
  });

  test("a caught refusal is logged while its handler goes on", async () => {
    const { telegram, bot, poll, at, until } = await loggedBot(driver);
    const done = gate();
    telegram.stub("sendMessage", BLOCKED);
    bot.command("start", (context) => Promise.resolve(bot.reply(context, "hi")).catch(() => done.opened));
    await poll();
    const handled = telegram.pushUpdate(updates.command("start", { update_id: 5 }));
    expect(await until(() => at("warn")[0])).toMatchObject({ message: "request refused", updateId: 5 });
    done.open();
    await handled;
  });

  test("a line keeps the status of a proxy's page, and the new id of a group", async () => {
    const { telegram, bot, at } = await loggedBot(driver);
    const upgraded = "Bad Request: group chat was upgraded to a supergroup chat";
    for (const reply of [faults.nonJson(413), telegramError(400, upgraded, { migrate_to_chat_id: -1002 })]) {
      telegram.stub("sendMessage", reply);
      await Promise.allSettled([bot.send(-5, "news")]);
    }
    await flush();
    expect(at("warn")).toMatchObject([
      { chatId: -5, httpStatus: 413 },
      { chatId: -5, migrateToChatId: -1002 },
    ]);
  });

  test("a failed poll's line keeps the status of a proxy's page", async () => {
    const { telegram, poll, saying, until } = await loggedBot(driver);
    telegram.stub("getUpdates", faults.nonJson(502));
    await poll();
    expect(await until(() => saying("poll failed")[0])).toMatchObject({ httpStatus: 502 });
    // grammY's stop polls once more.
    telegram.stub("getUpdates", () => undefined);
  });

  test("a broadcast gives a few lines that name their chats, and a count", async () => {
    const { telegram, bot, saying } = await loggedBot(driver);
    telegram.stub("sendMessage", ({ chat_id }) => (Number(chat_id) % 2 ? BLOCKED : undefined));
    for (let chat = 1; chat <= 30; chat++) await Promise.allSettled([bot.send(chat, "news")]);
    await flush();
    const lines = saying("request refused");
    expect(lines.slice(0, 5).map(({ chatId }) => chatId)).toEqual([1, 3, 5, 7, 9]);
    expect(lines.slice(5).reduce((sum, { repeats }) => sum + repeats, 0)).toBe(10);
  });
});
