import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { subscribe, warn } from "gramscope";
import { history } from "gramscope/history";
import { telegramError, updates } from "gramscope/testing";
import type { Browser, Locator, Page } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { UNLUCKY_USER, writeWeek } from "../../examples/demo/week.js";
import { openFolder } from "../../src/history/folder.js";
import { folderSource } from "../../src/subscribers/inspector/folder-source.js";
import { startServer } from "../../src/subscribers/inspector/http/server.js";
import { inspect, runningBot } from "../subscribers/inspector/support.js";
import { PATIENCE } from "../support/telegram.js";
import { flawsOf, launchChromium, openPage } from "./support/browser.js";

const root = mkdtempSync(join(tmpdir(), "gramscope-screens-"));
const week = join(root, "week");
let browser: Browser;
beforeAll(async () => {
  [browser] = await Promise.all([launchChromium(), writeWeek(week)]);
}, 60_000);
afterAll(async () => {
  await browser.close();
  rmSync(root, { recursive: true });
});

const eventually = (read: () => unknown) => expect.poll(read, { timeout: PATIENCE });
const texts = (locator: Locator) => eventually(() => locator.allTextContents());
const shows = (page: Page, text: string | RegExp) => page.getByText(text).first().waitFor();
const visit = (page: Page, screen: string) =>
  page.getByRole("navigation").getByRole("link", { name: screen }).click();
const has = (text: string) => expect.stringContaining(text);

/** The made-up week, with its bot dead. */
async function openWeek(options = {}, tab = {}) {
  const folder = openFolder(week, "edit");
  const server = await startServer(folderSource(folder, week, options), { port: 0, quiet: true });
  onTestFinished(async () => {
    await server.close();
    await folder.close();
  });
  return openPage(browser, server.url, tab);
}

test("a drag selects a range, which every screen then keeps, and Back undoes it", async () => {
  const page = await openWeek();
  await shows(page, "Its process ended");
  const traffic = page.locator(".figure .sum").first();
  const whole = await traffic.textContent();
  const { x, y, width } = await page.locator(".u-over").first().boundingBox();
  // 1.5.0 ran from the third day to the fifth, and nothing threw in it.
  await page.mouse.move(x + width * 0.38, y + 30);
  await page.mouse.down();
  await page.mouse.move(x + width * 0.6, y + 30, { steps: 3 });
  await page.mouse.up();
  await shows(page, "Nothing has thrown in this range.");
  await eventually(() => traffic.textContent()).not.toBe(whole);
  await visit(page, "Releases");
  await texts(page.locator(".release h3")).toEqual(["1.5.0"]);
  await page.goBack();
  await page.goBack();
  await texts(traffic).toEqual([whole]);
});

test("one search shows that a user was ignored, among restarts, a payment and what was sent to them", async () => {
  const page = await openWeek();
  await page.getByRole("textbox", { name: "Find a user by id" }).fill(String(UNLUCKY_USER));
  await page.keyboard.press("Enter");
  await texts(page.locator(".updates li:not(.divider)")).toEqual(
    [
      "Release 1.6.1 started",
      "command:status",
      "A process started",
      "The process crashed",
      "250 Stars failed",
      "no reply",
      "Release 1.6.0 started",
      "command:dispatch of another chat called sendMessage",
      "command:order",
      "command:start",
    ].map(has),
  );
  await shows(page, "stx-made-up-1");
  expect(await page.content()).not.toContain("Where is my tea?");
  await page.locator(".facts div", { hasText: "With no reply" }).getByRole("link", { name: "2" }).click();
  await texts(page.locator("a.update .badge")).toEqual(["error", "unhandled"]);
});

test("with content, a user's page reads like the chat", async () => {
  const page = await openWeek({ includeContent: true });
  await page.goto(new URL(`#/users/${UNLUCKY_USER}`, page.url()).href);
  await texts(page.locator(".words")).toEqual([
    "/start",
    "Welcome! Try /menu.",
    "/order",
    "Your tea is on its way.",
    "Your courier has left.",
    "Where is my tea?",
    "/status",
    "The courier is 5 minutes away.",
  ]);
});

test("an error's page tells of its regression, and is muted and reopened by keyboard", async () => {
  const page = await openWeek();
  await visit(page, "Errors");
  await page.getByRole("link", { name: "TypeError" }).click();
  await texts(page.locator("h1")).toEqual(["TypeErrorregressed"]);
  await texts(page.locator(".fact-remark a")).toEqual(["1.4.0", "1.6.0"]);
  await shows(page, "Its stack leads to no source file of this project.");
  await page.keyboard.press("Escape");

  await page.getByRole("link", { name: "wallet 8731" }).click();
  await page.getByRole("button", { name: "Mute" }).press("Enter");
  await texts(page.locator("h1 .badge")).toEqual(["muted"]);
  await texts(page.locator("nav .tally")).toEqual(["2"]);
  await page.keyboard.press("Enter");
  await texts(page.locator("h1 .badge")).toEqual(["open"]);
  await page.getByRole("link", { name: `User ${UNLUCKY_USER}` }).click();
  await shows(page, "stx-made-up-1");
});

test("releases stand beside the one before, and a crash leads to what it cut short", async () => {
  const page = await openWeek();
  await visit(page, "Releases");
  await texts(page.locator(".release .badge")).toEqual([
    "too little traffic to compare",
    "fails more often",
    "fails less often",
  ]);
  await texts(page.locator(".run .badge")).toEqual(["stopped", "stopped", "crashed", "vanished", "stopped"]);
  await page.getByRole("link", { name: "New errors 2" }).click();
  await texts(page.locator(".fault strong")).toEqual(expect.arrayContaining(["Error", "RangeError"]));
  expect(await page.locator(".fault").count()).toBe(2);
  await page.goBack();
  await page.getByRole("link", { name: "It cut short 1 update" }).click();
  await texts(page.locator("a.update .badge")).toEqual(["interrupted"]);
});

test("usage counts by day, and a command leads to its updates", async () => {
  const page = await openWeek();
  await visit(page, "Usage");
  await texts(page.locator(".facts dd a")).toEqual(["121", "121", "11", "1"]);
  expect(await page.getByRole("table", { name: "Days" }).locator("tbody tr").count()).toBeGreaterThanOrEqual(
    7,
  );
  await page.getByRole("link", { name: "/dispatch" }).click();
  await texts(page.locator("a.update code")).toEqual(["command:dispatch"]);
});

test("a live bot's error shows the lines round its throw", async () => {
  onTestFinished(subscribe(history({ path: join(root, "live") })));
  const { url } = await inspect();
  const { telegram } = await runningBot((bot) =>
    bot.command("fail", () => {
      const apiKey = "written-in-the-source";
      throw new RangeError(`A key of ${apiKey.length} characters`);
    }),
  );
  await telegram.pushUpdate(updates.command("fail"));
  const page = await openPage(browser, url);
  await page.locator(".faults a").click();
  await texts(page.locator("mark")).toEqual([has("throw new RangeError(")]);
  await texts(page.locator(".excerpt")).toEqual([has('const apiKey = "[REDACTED]";')]);
});

test("failing polls show at once and the outage afterwards, and a warning leads to its updates", async () => {
  const page = await openPage(browser, (await inspect()).url);
  await runningBot(() => {}, "a-well-bot");
  const { telegram, name } = await runningBot((bot) => bot.command("slow", () => {}), "b-ill-bot");
  let isDown = true;
  telegram.stub("getUpdates", async () =>
    isDown ? telegramError(502, "Bad Gateway") : new Promise((done) => setTimeout(done, 200, [])),
  );
  await telegram.pushUpdate(updates.command("slow"));
  await texts(page.locator(".bot .identity").first()).toEqual([has("b-ill-botpolls failing")]);
  isDown = false;
  await texts(page.locator(".outage")).toEqual([has("Bad Gateway")]);

  for (const _ of [1, 2])
    warn({ bot: name, framework: "grammy", botId: undefined }, "odd", "Mend it.", {
      handler: "command:slow",
    });
  await shows(page, /2 times, last/);
  await page.getByRole("link", { name: "Show the updates" }).click();
  await texts(page.locator("a.update code")).toEqual(["command:slow"]);
});

test("while the bot is away no screen is blank or live, and afterwards the page says that it restarted", async () => {
  const first = await inspect();
  const page = await openPage(browser, first.url);
  await shows(page, "Add history to GRAMSCOPE");
  await first.close();
  await shows(page, "The bot does not answer.");
  await visit(page, "Updates");
  await shows(page, "Nothing to show for now");
  expect(await page.getByText("Live").count()).toBe(0);
  await inspect({ port: Number(new URL(first.url).port), token: first.token });
  await texts(page.getByRole("alert")).toEqual([expect.stringMatching(/The bot restarted at .* are gone/)]);
});

test.each([
  ["light, on a desk", { colorScheme: "light" }],
  ["dark, on a small phone", { colorScheme: "dark", viewport: { width: 320, height: 640 } }],
])("each screen of the history passes axe and fits its window: %s", async (_, tab) => {
  const page = await openWeek({ includeContent: true }, tab);
  await page.locator(".faults a").first().click();
  for (const [path, ready] of [
    [new URL(page.url()).hash, ".excerpt"],
    ["#/releases", ".run"],
    ["#/users", "table"],
    [`#/users/${UNLUCKY_USER}`, ".bubble"],
  ]) {
    await page.goto(new URL(path, page.url()).href);
    await page.locator(ready).first().waitFor();
    expect.soft(await flawsOf(page), path).toEqual([]);
  }
});
