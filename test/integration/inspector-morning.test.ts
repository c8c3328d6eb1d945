// The morning after, with real processes and the real command.
import type { Browser, Locator, Page } from "playwright-core";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { writeWeek } from "../../examples/demo/week.js";
import { startBot, tempFolder } from "../history/processes.js";
import { startNode } from "../support/child.js";
import { PATIENCE } from "../support/telegram.js";
import { launchChromium, openPage } from "./support/browser.js";

vi.setConfig({ testTimeout: 180_000 });

let browser: Browser;
beforeAll(async () => {
  browser = await launchChromium();
}, 60_000);
afterAll(() => browser.close());

const LINK = /http\S+#token=\S+/;
/** A bot whose only work is a hung handler would exit by itself. */
const STAY_ALIVE = ["--import", "data:text/javascript,setInterval(() => {}, 1e6)"];
const has = (text: string) => expect.stringContaining(text);
const texts = (locator: Locator) => expect.poll(() => locator.allTextContents(), { timeout: PATIENCE });
const visit = (page: Page, screen: string) =>
  page.getByRole("navigation").getByRole("link", { name: screen }).click();

async function inspectFolder(path: string, ...flags: string[]) {
  const [link] = await startNode(["dist/cli.js", "inspect", "--path", path, "--port", "0", ...flags]).waitFor(
    LINK,
  );
  return openPage(browser, link);
}

test("one bot's page shows another process live, then what its kill cut short, for one bot or all", async () => {
  const path = tempFolder();
  const [shop, support] = await Promise.all([
    startBot(path, { env: { GRAMSCOPE: "history,inspector", GRAMSCOPE_INSPECTOR_PORT: "0" } }),
    startBot(path, { flags: STAY_ALIVE, env: { GRAMSCOPE_NAME: "support" } }),
  ]);
  await shop.send("hello", true);
  await support.send("hang");
  const page = await openPage(browser, (await shop.waitFor(LINK))[0]);
  await visit(page, "Updates");
  const outcomes = page.locator("a.update .badge");
  await texts(outcomes).toEqual(["running", "handled"]);

  support.process.kill("SIGKILL");
  await texts(outcomes).toEqual(["interrupted", "handled"]);
  await page.getByRole("combobox", { name: "Bot" }).selectOption("support");
  await texts(outcomes).toEqual(["interrupted"]);
  await visit(page, "Releases");
  await texts(page.locator(".run")).toEqual([
    expect.stringMatching(/^vanished.*It cut short 1 update: command:hang of user 7$/),
  ]);
});

test("a crash is resolved with the bot dead, and is back as regressed when a later release has it", async () => {
  const path = tempFolder();
  const crash = async (release: string) => {
    const bot = await startBot(path, { env: { GRAMSCOPE_RELEASE: release } });
    await bot.send("crash");
    await bot.exited;
  };
  await crash("r1");
  const page = await inspectFolder(path);
  await visit(page, "Errors");
  await page.getByRole("link", { name: "SyntaxError" }).click();
  await texts(page.locator("mark")).toEqual([has('bot.command("crash"')]);
  await page.getByRole("button", { name: "Resolve" }).click();
  await texts(page.locator("h1 .badge")).toEqual(["resolved", "uncaught"]);

  await crash("r2");
  await texts(page.locator("h1 .badge")).toEqual(["regressed", "uncaught"]);
  await texts(page.locator(".fact-remark a")).toEqual(["r1", "r2"]);
});

test("a reader who may change nothing finds where a slow handler's time goes, in a day that they type", async () => {
  const path = tempFolder();
  await writeWeek(path, 50);
  const page = await inspectFolder(path, "--read-only");
  await page.locator(".faults a").first().click();
  await page.getByRole("heading", { name: "Stack" }).waitFor();
  expect(await page.getByRole("button", { name: /Resolve|Mute/ }).count()).toBe(0);

  await visit(page, "Handlers");
  const status = page.getByRole("row", { name: /command:status/ });
  await status.getByRole("img", { name: /^Telegram .*, HTTP [5-8]\d.*, Database / }).waitFor();
  await page.getByRole("combobox", { name: "Range" }).selectOption("custom");
  const typed = (days: number) =>
    new Date(Date.now() - days * 86_400_000).toLocaleString("sv").slice(0, 16).replace(" ", "T");
  await page.getByLabel("From").fill(typed(4));
  await page.getByLabel("To", { exact: true }).fill(typed(3));
  await page.keyboard.press("Enter");
  await status.getByRole("link", { name: "command:status" }).click();
  await page.locator("a.update").first().click();

  await page.getByText("release 1.5.0").waitFor();
  await page.getByText("GET couriers.example").waitFor();
  await texts(page.getByRole("list", { name: "Where the time went" }).getByRole("listitem")).toEqual(
    ["Telegram", "HTTP", "Database", "The rest"].map((part) => has(part)),
  );
});
