import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import express from "express";
import { captureError, span } from "gramscope";
import { inspectorHandler } from "gramscope/inspector";
import { floodWait, telegramError, updates } from "gramscope/testing";
import type { Browser, Page } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { gate, inspect, runningBot } from "../subscribers/inspector/support.js";
import { PATIENCE } from "../support/telegram.js";
import { flawsOf, launchChromium, openPage } from "./support/browser.js";

let browser: Browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser.close());

const eventually = (read: () => unknown) => expect.poll(read, { timeout: PATIENCE });
const texts = (page: Page, selector: string) => eventually(() => page.locator(selector).allTextContents());
const listed = (page: Page) => texts(page, "a.update code");
const shows = (page: Page, text: string | RegExp) => page.getByText(text).first().waitFor();
const focused = (page: Page) =>
  page.evaluate(() => ({
    id: (document.activeElement as HTMLElement).dataset.id,
    top: Math.round(document.activeElement.getBoundingClientRect().top),
  }));

async function shop(options = {}, name = "shop") {
  const inspector = await inspect({ includeContent: true, ...options });
  const { open, opened } = gate();
  const { telegram } = await runningBot((bot) => {
    bot.use(async function audit(ctx, next) {
      if (ctx.hasText("/before")) throw new Error("No entry");
      await next();
      if (ctx.hasText("/after")) throw new Error("No receipt", { cause: new Error("printer jammed") });
    });
    bot.command("after", (ctx) => ctx.reply("Done"));
    bot.command("buy", async (ctx) => {
      if (ctx.match === "odd") captureError(new Error("Odd basket"));
      await span("price", async () => {});
      await ctx.reply("Bought").catch(() => {});
      if (ctx.match === "bad") throw new Error("No stock");
    });
    bot.command("tell", async (ctx) => {
      await ctx.api.sendMessage(99, "To the admin");
      await ctx.api.sendMessage(-1001234567890, "To the staff");
    });
    bot.command("late", (ctx) => void ctx.replyWithDice("🎲"));
    bot.command("hang", () => opened);
    bot.on("message:successful_payment", (ctx) => ctx.reply("Thanks"));
  }, name);
  telegram.stub("sendDice", () => opened);
  telegram.beforeClose(open);
  const send = (text: string, overrides = {}) =>
    telegram.pushUpdate(
      text.startsWith("/") ? updates.command(text, overrides) : updates.text(text, overrides),
    );
  async function visit(path: string, context = {}) {
    const page = await openPage(browser, inspector.url, context);
    await page.goto(`${inspector.origin}/#/${path}`);
    return page;
  }
  return { ...inspector, telegram, send, visit, release: open };
}

test("the list sorts by duration and by first reply, and filters silence and payments", async () => {
  const { telegram, send, visit, rows } = await shop();
  for (const text of ["/buy", "/tell", "/buy", "hello", "/buy"]) await send(text);
  await telegram.pushUpdate(updates.payment("tea"));
  const all = await rows();
  const page = await visit("updates");
  const ids = eventually(() =>
    page.locator("a.update").evaluateAll((links) => links.map((a) => a.dataset.id)),
  );
  for (const [title, field] of [
    ["Duration", "duration"],
    ["First reply", "firstReply"],
  ]) {
    await page.getByRole("button", { name: `Sort by ${title}` }).click();
    const sorted = all.filter((row) => field in row).sort((a, b) => b[field] - a[field]);
    await ids.toEqual(sorted.map(({ id }) => id));
  }
  await page.getByRole("button", { name: "Sort by Time" }).click();
  await page.getByRole("button", { name: "No reply" }).click();
  await listed(page).toEqual(["message", "command:tell"]);
  await page.getByRole("button", { name: "No reply" }).click();
  await page.getByRole("button", { name: "Payments" }).click();
  await texts(page, "a.update .tag").toEqual([expect.stringMatching(/^[\d.]+ \w+ confirmed$/)]);
});

test("a search finds what can be read, a row names its culprit, and the keys lead to the results", async () => {
  const { send, visit, rows } = await shop();
  await send("/buy", { from: { id: 7, username: "ada_l", language_code: "en" } });
  await send("/before");
  await send("/after");
  const page = await visit("updates");
  await listed(page).toEqual(["audit", "audit", "command:buy"]);
  const [after, before, bought] = await rows();
  const lineOfThrow = readFileSync(import.meta.filename, "utf8")
    .split("No entry")[0]
    .split("\n").length;

  await page.keyboard.press("/");
  for (const [words, key, row] of [
    ["@ada_l", "Enter", bought],
    ["printer jammed", "ArrowDown", after],
    [`inspector-lists.test.ts:${lineOfThrow}:`, "Escape", before],
  ]) {
    await page.getByRole("searchbox").fill(words);
    await page.keyboard.press(key);
    await eventually(() => focused(page)).toMatchObject({ id: row.id });
    await listed(page).toHaveLength(1);
  }
  await page.getByRole("searchbox").fill("language");
  await shows(page, "No update matches");

  await page.getByRole("searchbox").fill("");
  const outcome = page.getByRole("combobox", { name: "Outcome" });
  await outcome.selectOption("failed");
  await listed(page).toHaveLength(2);
  await outcome.press("j");
  await page.keyboard.press("ArrowDown");
  expect(await focused(page)).toMatchObject({ id: before.id });
});

test("a chosen row stays put, and going back finds it, also on a later page", async () => {
  const { telegram, send, visit } = await shop();
  await Promise.all(
    Array.from({ length: 90 }, () => telegram.pushUpdate(updates.text("hi"), { wait: false })),
  );
  await send("/buy");
  const page = await visit("updates");

  for (const goBack of [() => page.keyboard.press("Escape"), () => page.goBack()]) {
    await page.locator("a.update").nth(31).focus();
    await shows(page, /^(?:Paused|A later page),/);
    const place = await focused(page);
    await send("/buy");
    await page.waitForResponse(/api=status/);
    expect(await focused(page)).toEqual(place);

    await page.keyboard.press("Enter");
    await shows(page, "Waterfall");
    await send("/buy");
    await goBack();
    await eventually(() => focused(page)).toEqual(place);
    if (page.url().includes("from=")) break;
    await page.getByRole("link", { name: "Older updates" }).click();
    await listed(page).toHaveLength(41);
  }
  await page.getByRole("button", { name: "Resume" }).click();
  await eventually(() => page.getByText("command:buy").locator("visible=true").count()).toBe(5);
});

test("each figure of a table leads to the very updates that it counts", async () => {
  const { telegram, send, visit } = await shop();
  for (const text of ["/buy", "/buy bad", "/buy odd", "/after"]) await send(text);
  telegram.expect("sendMessage", floodWait(1));
  await send("/buy flood");
  telegram.expect("sendMessage", telegramError(403, "Forbidden: bot was blocked by the user"));
  await send("/buy blocked");
  await telegram.pushUpdate(updates.command("hang"), { wait: false });

  const page = await visit("handlers");
  await page.getByRole("link", { name: "2 failed" }).click();
  await texts(page, "a.update bdi").toEqual(["Error: Odd basket", "Error: No stock"]);
  await texts(page, "[aria-label=Handler] option").toContain("command:hang");

  await page.goto(page.url().replace(/#.*/, "#/handlers?kind=middleware"));
  await page.getByRole("link", { name: "1 failed" }).click();
  await texts(page, "a.update bdi").toEqual(["Error: No receipt"]);

  await page.goto(page.url().replace(/#.*/, "#/calls"));
  await page.getByRole("link", { name: "1 rate_limited" }).click();
  await listed(page).toHaveLength(1);
  await page.locator("a.update").click();
  await shows(page, "/buy flood");

  await page.goto(page.url().replace(/#.*/, "#/calls?kind=operation"));
  const name = page.getByRole("link", { name: "price" });
  const { x, y, width } = await name.boundingBox();
  await page.mouse.move(x + 1, y + 8);
  await page.mouse.down();
  await page.mouse.move(x + width - 1, y + 8, { steps: 3 });
  await page.mouse.up();
  expect(await page.evaluate("String(getSelection())")).toBe("price");
  await name.press("Enter");
  await listed(page).toHaveLength(5);
});

test("an update shows each recipient and the true time of a late call, and is fetched only when it changes", async () => {
  const { send, visit, rows, release, origin } = await shop();
  await send("/tell");
  await send("/late");
  const [late, told] = await rows();
  const page = await visit(`updates/${told.id}`);
  await texts(page, ".recipient").toEqual(["to user 99", "to chat -1001234567890"]);
  await shows(page, "No reply reached this chat.");

  let fetches = 0;
  page.on("request", (request) => /api=update$/.test(request.url()) && fetches++);
  await page.goto(`${origin}/#/updates/${late.id}`);
  await texts(page, ".span.is-busy .time").toEqual([expect.stringMatching(/^(?:[2-9]|\d\d)[\d.]* s$/)]);
  expect(fetches).toBe(1);
  release();
  await texts(page, ".span.request:not(.is-busy) .time").toEqual([expect.stringMatching(/\d s$/)]);
});

test("a list has dates, and says from when it has gaps", async () => {
  const { telegram, send, visit, ask } = await shop({ maxMemory: 2_000_000 });
  await send("/before");
  while ((await ask("updates")).thinned === undefined)
    await Promise.all(Array.from({ length: 8 }, () => telegram.pushUpdate(updates.text("x".repeat(60_000)))));
  const page = await visit("updates");
  await texts(page, ".updates li").toSatisfy((items) => /there are gaps/.test(items.at(-2) ?? ""));
  await texts(page, ".divider:not(.gap)").toContainEqual(expect.stringMatching(/^\w+day,? \d+ \w+ \d{4}$/));
});

test("under Express's app.use, the form has the focus, fits a mount, and waits for the verdict", async () => {
  const token = "0123456789abcdef";
  const inspector = inspectorHandler({ path: "/inspector", token });
  const { open, opened } = gate();
  const slowLink = (request, _response, next) => (request.query.api ? opened.then(() => next()) : next());
  const server = createServer(express().use(slowLink).use("/inspector", inspector));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    inspector.close();
    server.close().closeAllConnections();
  });

  const page = await openPage(browser, `http://127.0.0.1:${server.address().port}/inspector`);
  await shows(page, "the token that your server gives the inspector");
  await page.keyboard.type(token);
  await page.keyboard.press("Enter");
  await shows(page, "Checking…");
  expect(await page.getByRole("alert").textContent()).toBe("");
  open();
  await page.getByRole("navigation").waitFor();
});

/** What is cut off with no ellipsis, or must never be cut. */
const CLIPPED = `[...document.querySelectorAll(".outcome, .when, .who, .reply, .took, input.id, .table, .facts dd")]
  .filter((one) => one.scrollWidth > one.clientWidth + 1).map((one) => one.outerHTML.slice(0, 120))`;

test("odd updates and a long name stay readable in their boxes, from 320 px", async () => {
  const { telegram, send, visit, rows, origin } = await shop({}, "a-bot-with-a-very-long-name");
  await runningBot(() => {});
  const from = { id: 8_123_456_789, first_name: `Z${"\u0301".repeat(60)}` };
  await telegram.pushUpdate(updates.media("sticker", { from, sticker: { file_id: "a", emoji: "🐈" } }));
  await send(`top${"\n".repeat(4000)}end`, { from });
  await send(`התחלה ${"שלום ".repeat(40)}`, { from });
  await send("/buy", { from });
  const [, , tall, sticker] = await rows();
  const page = await visit(`updates?user=${from.id}`);
  await texts(page, "a.update bdi").toEqual(["/buy", expect.stringMatching(/^התחלה/), "top end", "🐈"]);

  for (const width of [320, 1024]) {
    await page.setViewportSize({ width, height: 740 });
    for (const [path, ready] of [
      [`updates/${sticker.id}`, ".attachment:has-text('🐈')"],
      ["handlers", "table"],
      [`updates/${tall.id}`, ".blank"],
      [`updates?user=${from.id}`, "a.update"],
    ]) {
      await page.goto(`${origin}/#/${path}`);
      await page.locator(ready).first().waitFor();
      expect.soft(await page.evaluate(CLIPPED), `${path} at ${width}`).toEqual([]);
      expect.soft(await page.evaluate("document.body.scrollHeight"), path).toBeLessThan(3000);
      if (width === 320) expect.soft(await flawsOf(page), path).toEqual([]);
    }
  }
  // Right-to-left words begin at the right, and that end must be in sight.
  const overhang = await page.getByText("התחלה").evaluate((box) => {
    const first = new Range();
    first.setStart(box.firstChild, 0);
    first.setEnd(box.firstChild, 1);
    return first.getBoundingClientRect().right - box.closest(".what").getBoundingClientRect().right;
  });
  expect(overhang).toBeLessThan(1);
});
