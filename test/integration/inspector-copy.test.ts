import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { join } from "node:path";
import { updates } from "gramscope/testing";
import { expect, onTestFinished, test } from "vitest";
import { root, startNode } from "../support/child.js";
import { fakeTelegram } from "../support/telegram.js";
import { launchChromium, openPage } from "./support/browser.js";

/** A nameless middleware takes the update. It reads a dice and `ctx.me`, and the bot greets its admin at the start. */
const BOT = `
import { Bot } from "grammy";
import { instrument } from "gramscope";

interface Dice {
  value: number;
}

export function createBot(token: string, apiRoot: string): Bot {
  const bot = instrument(new Bot(token, { client: { apiRoot } }));
  void bot.api.sendMessage(7, "I am up");
  bot.use(async (ctx) => {
    const dice: Dice = (await ctx.replyWithDice("🎲")).dice;
    await ctx.reply(ctx.me.first_name + " threw " + dice.value);
  });
  return bot;
}`;
const MAIN = `
import { serveInspector } from "gramscope/inspector";
import { createBot } from "./built/bot.js";

await serveInspector();
await createBot(process.env.BOT_TOKEN, process.env.API_ROOT).start();`;
const CONFIG = `export default { test: { isolate: false, maxWorkers: 1, testTimeout: 60000, server: { deps: { external: [/\\/dist\\//] } } } };`;

/** A project inside the checkout, where "gramscope" names the build. */
function project() {
  mkdirSync(join(root, ".tmp"), { recursive: true });
  const cwd = mkdtempSync(join(root, ".tmp/compiled-"));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  return {
    cwd,
    write(path: string, text: string) {
      mkdirSync(join(cwd, path, ".."), { recursive: true });
      writeFileSync(join(cwd, path), text);
    },
    run: (tool: string, ...args: string[]) =>
      startNode([join(root, "node_modules", tool), ...args], { cwd }).exited,
  };
}

/** Passes every request to `origin`, whichever host it names. */
async function proxyTo(origin: string) {
  const server = createServer((incoming, outgoing) => {
    const { pathname, search } = new URL(incoming.url, origin);
    request(origin + pathname + search, { headers: incoming.headers }, (answer) => {
      answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers));
    })
      .on("error", () => outgoing.destroy())
      .end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

test("a test copied from a compiled bot, over plain HTTP behind a proxy, passes on the source", {
  timeout: 180_000,
}, async () => {
  const { cwd, write, run } = project();
  write("source/bot.ts", BOT);
  write("main.js", MAIN);
  const flags = [
    "--ignoreConfig",
    "--noCheck",
    "--module",
    "nodenext",
    "--rootDir",
    "source",
    "--outDir",
    "built",
  ];
  expect(await run("typescript/bin/tsc", ...flags, "source/bot.ts")).toMatchObject({ code: 0 });

  const telegram = await fakeTelegram({ me: { first_name: "Croupier" } });
  telegram.stub("sendDice", { message_id: 5, date: 1, chat: { id: 7 }, dice: { emoji: "🎲", value: 64 } });
  const token = "0123456789abcdef";
  const bot = startNode(["main.js"], {
    cwd,
    env: {
      BOT_TOKEN: telegram.token,
      API_ROOT: telegram.apiRoot,
      GRAMSCOPE_INSPECTOR_PORT: "0",
      GRAMSCOPE_INSPECTOR_TOKEN: token,
      GRAMSCOPE_INSPECTOR_CONTENT: "true",
      GRAMSCOPE_INSPECTOR_ALLOWED_HOSTS: "bot.test",
    },
  });
  const [, origin] = await bot.waitFor(/the inspector is at (\S+)\/ /);
  await telegram.pushUpdate(updates.text("throw", { from: { id: 7 } }), { wait: false });
  await telegram.waitForCall("sendMessage", { text: "Croupier threw 64" });

  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await openPage(browser, "http://bot.test/#/updates", {
    proxy: { server: await proxyTo(origin) },
  });
  await page.getByLabel("Token").fill(token);
  await page.keyboard.press("Enter");
  await page.locator("a.update", { hasText: /bot\.js:\d+/ }).click();
  await page.getByText("npx vitest run").waitFor();
  expect(await page.evaluate("navigator.clipboard")).toBeUndefined();
  await page.getByRole("button", { name: "Copy as test" }).click();
  await page.getByText("Copied").waitFor();
  const editor = await page.context().newPage();
  await editor.setContent("<textarea></textarea>");
  await editor.locator("textarea").press("ControlOrMeta+v");
  const copied = await editor.locator("textarea").inputValue();
  await page.close();
  bot.process.kill();

  write("vitest.config.js", CONFIG);
  write("source/copied.test.ts", copied);
  write("bare/bot.ts", BOT.replace("instrument(new", "(new"));
  write("bare/copied.test.ts", copied);
  const { stdout } = await run("vitest/vitest.mjs", "run", "--reporter=json");
  const results = JSON.parse(stdout.slice(stdout.indexOf('{"numTotal'))).testResults.map(
    ({ name, assertionResults: [{ status, failureMessages }] }) => [
      name.split("/").at(-2),
      failureMessages[0] ?? status,
    ],
  );
  expect(Object.fromEntries(results)).toEqual({
    source: "passed",
    bare: expect.stringContaining("createBot() must call instrument() on its bot."),
  });
});
