import { once } from "node:events";
import { createServer } from "node:http";
import { warn } from "gramscope";
import { inspectorHandler } from "gramscope/inspector";
import { floodWait, updates } from "gramscope/testing";
import type { Browser, Locator, Page } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { gate, HOSTILE, inspect, runningBot } from "../subscribers/inspector/support.js";
import { PATIENCE } from "../support/telegram.js";
import { flawsOf, launchChromium, openPage } from "./support/browser.js";

let browser: Browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser.close());

const eventually = (read: () => unknown) => expect.poll(read, { timeout: PATIENCE });
const texts = (locator: Locator) => eventually(() => locator.allTextContents());
const listed = (page: Page) => texts(page.locator("a.update code"));
const shows = (page: Page, text: string | RegExp) => page.getByText(text).first().waitFor();
const visit = (page: Page, screen: string) =>
  page.getByRole("navigation").getByRole("link", { name: screen }).click();
const hashOf = (page: Page) => new URL(page.url()).hash;

/** An inspector that has seen a reply, a retried reply and a failure, and has a warning. */
async function busyShop(options = {}, words = "tea") {
  const inspector = await inspect(options);
  const { open, opened } = gate();
  const { telegram } = await runningBot((bot) => {
    bot.use(function auth(_ctx, next) {
      return next();
    });
    bot.command("say", (ctx) =>
      ctx.reply(ctx.match, { reply_markup: { inline_keyboard: [[{ text: ctx.match }]] } }),
    );
    bot.command("retry", (ctx) => ctx.reply("once").catch(() => ctx.reply("twice")));
    bot.command("fail", (ctx) => {
      throw new RangeError(`No more ${ctx.match}`);
    });
    bot.command("hang", (ctx) => ctx.replyWithDice("🎲"));
  }, "shop");
  telegram.stub("sendDice", () => opened);
  telegram.beforeClose(open);
  await telegram.pushUpdate(updates.command(`say ${words}`, { from: { id: 7, first_name: words } }));
  telegram.expect("sendMessage", floodWait(1));
  await telegram.pushUpdate(updates.command("retry"));
  await telegram.pushUpdate(updates.command(`fail ${words}`, { chat: { id: -5 } }));
  warn({ bot: "shop", framework: "grammy", botId: undefined }, "low_stock", `Order more ${words}.`);
  return { ...inspector, telegram, release: open };
}

test("with no bot, every screen says what to do", async () => {
  const page = await openPage(browser, (await inspect()).url);
  await shows(page, "No bot yet");
  expect(await flawsOf(page)).toEqual([]);
  for (const [screen, hint] of [
    ["Updates", "No updates yet"],
    ["Handlers", "No handler has run yet"],
    ["API calls", "No calls yet"],
    ["Errors", "No errors"],
  ]) {
    await visit(page, screen);
    await page.getByRole("heading", { name: screen, exact: true }).waitFor();
    await shows(page, hint);
  }
  await visit(page, "Overview");
  await runningBot(() => {}, "shop");
  await shows(page, "Send @test_bot a message");
});

test("the overview has the bot, an earlier warning and the charts, and the token leaves the address", async () => {
  const page = await openPage(browser, (await busyShop()).url);
  await texts(page.locator(".bot")).toEqual([
    expect.stringMatching(/shopready@test_bot.*3 updates1 failed0 running/),
  ]);
  await shows(page, "Order more tea.");
  await texts(page.locator(".figure .sum")).toEqual(["3", "1", "1", expect.stringMatching(/\d m?s$/)]);
  expect(hashOf(page)).toBe("#/");

  const plot = page.locator(".u-over").first();
  await plot.hover();
  await texts(page.locator(".tooltip")).toEqual([expect.stringContaining("Updates in 5 s")]);
  await page.getByRole("button", { name: "1 hour" }).click();
  await shows(page, "Updates in 1 min");
  await page.getByRole("link", { name: "1 failed", exact: true }).click();
  await listed(page).toEqual(["command:fail"]);
});

test("the list is live, pauses, and keeps its filter in the URL", async () => {
  const { url, telegram, release } = await busyShop();
  const page = await openPage(browser, url);
  await visit(page, "Updates");
  await listed(page).toEqual(["command:fail", "command:retry", "command:say"]);

  await page.getByRole("button", { name: "Pause" }).click();
  await telegram.pushUpdate(updates.command("hang"), { wait: false });
  await telegram.waitForCall("sendDice");
  await page.reload();
  await listed(page).toEqual(["command:fail", "command:retry", "command:say"]);
  await page.getByRole("button", { name: "Resume" }).click();
  await shows(page, "waiting for sendDice");
  release();
  await texts(page.locator("a.update .badge")).toEqual(["handled", "error", "handled", "handled"]);

  await page.getByRole("combobox", { name: "Outcome" }).selectOption("handled");
  await page.getByRole("textbox", { name: "User id" }).fill("7");
  await listed(page).toEqual(["command:say"]);
  expect(hashOf(page)).toBe("#/updates?outcome=handled&user=7");
  await page.reload();
  await listed(page).toEqual(["command:say"]);
  await page.getByRole("combobox", { name: "Duration" }).selectOption("5000");
  await page.getByRole("button", { name: "Show all updates" }).click();
  await listed(page).toHaveLength(4);
});

test("by keyboard alone: search, open an update, read its waterfall and stack, and come back", async () => {
  const { url, origin } = await busyShop();
  const page = await openPage(browser, url);
  await page.getByRole("navigation").getByRole("link", { name: "Updates" }).press("Enter");
  await listed(page).toHaveLength(3);
  await page.keyboard.press("/");
  await page.keyboard.type("no more");
  await listed(page).toEqual(["command:fail"]);
  for (const key of ["Shift+Tab", "j", "Enter"]) await page.keyboard.press(key);

  await texts(page.getByRole("list", { name: "Spans" }).locator("code:not(.site)")).toEqual([
    "message",
    "auth",
    "command:fail",
  ]);
  await shows(page, "RangeError: No more tea");
  await texts(page.locator(".frame.own").first()).toEqual([expect.stringContaining("inspector.test.ts:")]);
  await shows(page, "No content is kept");
  expect(await page.getByRole("button", { name: "Copy as test" }).count()).toBe(0);
  await page.keyboard.press("Escape");
  await listed(page).toEqual(["command:fail"]);
  expect(hashOf(page)).toBe("#/updates?q=no+more");

  await page.goto(`${origin}/#/updates/1`);
  await shows(page, "This update is no longer kept");
});

test("the tables sort, and each row leads to its updates", async () => {
  const page = await openPage(browser, (await busyShop()).url);
  const names = texts(page.locator("tbody .row-link"));
  await visit(page, "Handlers");
  await page.getByRole("button", { name: "Name" }).click();
  await names.toEqual(["command:fail", "command:retry", "command:say"]);
  await page.getByRole("button", { name: "Name" }).click();
  await names.toEqual(["command:say", "command:retry", "command:fail"]);
  await page.getByRole("button", { name: "Failed" }).click();
  await names.toEqual(["command:fail", "command:say", "command:retry"]);
  await page.getByRole("row", { name: "command:say" }).click();
  await listed(page).toEqual(["command:say"]);
  await page.goBack();
  await page.getByRole("button", { name: "Middleware" }).click();
  await names.toEqual(["auth"]);

  await visit(page, "API calls");
  await page.getByRole("row", { name: "sendMessage 1 rate_limited" }).click();
  await listed(page).toEqual(["command:retry", "command:say"]);

  await visit(page, "Errors");
  await page.getByRole("link", { name: "RangeError" }).click();
  await page.locator(".frame.own").first().waitFor();
  await page.getByRole("link", { name: "All its updates" }).click();
  await listed(page).toEqual(["command:fail"]);
  await page.getByRole("button", { name: "Remove this filter" }).click();
  await listed(page).toHaveLength(3);
});

test("hostile text stays text on every screen, and Copy as test copies the test", async () => {
  const { url, latest } = await busyShop({ includeContent: true }, HOSTILE);
  const page = await openPage(browser, url, { permissions: ["clipboard-read", "clipboard-write"] });
  const staysText = async () => {
    await shows(page, "<img src=x onerror=");
    expect(await page.evaluate("[window.pwned, document.images.length, document.scripts.length]")).toEqual([
      undefined,
      0,
      1,
    ]);
  };
  await staysText();
  for (const screen of ["Errors", "Updates"]) {
    await visit(page, screen);
    await page.getByRole("heading", { name: screen, exact: true }).waitFor();
    await staysText();
  }
  await page.getByRole("link", { name: "command:say" }).click();
  await texts(page.locator(".words")).toEqual([`/say ${HOSTILE}`, HOSTILE]);
  await staysText();

  await page.getByRole("button", { name: "Copy as test" }).click();
  await shows(page, "Copied");
  expect(await page.evaluate("navigator.clipboard.readText()")).toBe((await latest({ user: 7 })).test.source);
});

test("a wrong token shows nothing but the form, where the right one opens it", async () => {
  const { origin, url } = await busyShop();
  const page = await openPage(browser, `${origin}/#token=wrong`);
  await shows(page, "That is not this inspector's token.");
  expect(await page.locator("body").innerText()).not.toMatch(/shop|tea/);
  expect(await flawsOf(page)).toEqual([]);

  await page.getByLabel("Token or link").fill(url);
  await page.keyboard.press("Enter");
  await shows(page, "Order more tea.");
  await page.getByRole("button", { name: "Forget the token" }).click();
  await page.reload();
  await shows(page, "Open the inspector");
});

test("signing out forgets all data in every tab, so no text brings it back while the bot is away", async () => {
  const { url, origin, close } = await busyShop();
  const page = await openPage(browser, url);
  const other = await page.context().newPage();
  await other.goto(origin);
  await shows(other, "Order more tea.");
  // As in the background, where a tab does not ask.
  await other.evaluate("Object.defineProperty(document, 'hidden', { value: true })");
  await page.goto(`${origin}/#/updates?user=7`);
  await listed(page).toEqual(["command:say"]);

  await page.getByRole("button", { name: "Forget the token" }).click();
  await shows(page, "Open the inspector");
  await close();
  await page.getByLabel("Token or link").fill("anything");
  await page.keyboard.press("Enter");
  await shows(page, "The bot does not answer.");
  for (const tab of [page, other]) {
    await eventually(() => tab.locator("body").innerText()).not.toMatch(/shop|tea\b|kept|What you see/);
  }
  expect(hashOf(page)).toBe("#/");
});

test("it reconnects after a restart, and after one with a new token, once any tab has that", async () => {
  const first = await busyShop();
  const port = Number(new URL(first.url).port);
  const page = await openPage(browser, first.url);
  await listed(page).toHaveLength(3);

  await first.close();
  await shows(page, "The bot does not answer.");
  await listed(page).toHaveLength(3);
  const second = await inspect({ port, token: first.token });
  await first.telegram.pushUpdate(updates.command("say again"));
  await listed(page).toEqual(["command:say"]);
  await texts(page.getByRole("status")).toEqual(["Connected"]);

  await second.close();
  const third = await inspect({ port });
  await shows(page, "The bot has a new token");
  const tab = await page.context().newPage();
  await tab.goto(third.url);
  await shows(tab, "No updates yet");
  await tab.close();
  await shows(page, "No updates yet");
});

test("it works under a path of the user's own server, and remembers the theme", async () => {
  const token = "0123456789abcdef";
  const inspector = inspectorHandler({ path: "/ops/inspector", token });
  const server = createServer(inspector);
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    inspector.close();
    server.close().closeAllConnections();
  });
  const { telegram } = await runningBot((bot) => bot.command("start", () => {}));
  await telegram.pushUpdate(updates.command("start"));

  const page = await openPage(
    browser,
    `http://127.0.0.1:${server.address().port}/ops/inspector#token=${token}`,
  );
  await listed(page).toEqual(["command:start"]);
  await page.getByRole("button", { name: "Use the dark theme" }).click();
  await page.reload();
  await page.getByRole("button", { name: "Use the light theme" }).waitFor();
});

test.each([
  ["light, on a desk", { colorScheme: "light" }],
  ["dark, on a phone", { colorScheme: "dark", viewport: { width: 360, height: 740 } }],
])("every screen passes axe and fits its window: %s", async (_, options) => {
  const { url, origin, rows } = await busyShop({ includeContent: true }, "a-long-word-".repeat(20));
  const [failed, retried] = await rows();
  const page = await openPage(browser, url, options);
  for (const [path, ready] of [
    ["", ".faults li"],
    ["updates?outcome=handled", ".heads + ol:not(.brief *)"],
    [`updates/${failed.id}`, ".thrown"],
    ["handlers", "table[aria-label=Handlers]"],
    [`updates/${retried.id}`, ".bubble.out"],
    ["calls", "table"],
    ["errors", ".fault"],
  ]) {
    await page.goto(`${origin}/#/${path}`);
    await page.locator(ready).first().waitFor();
    expect.soft(await flawsOf(page), path).toEqual([]);
  }
});
