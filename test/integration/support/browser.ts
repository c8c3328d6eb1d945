import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import axe from "axe-core";
import { type Browser, type BrowserContextOptions, chromium, type Page } from "playwright-core";
import { expect, onTestFinished } from "vitest";
import { PATIENCE } from "../../support/telegram.js";

export function launchChromium(): Promise<Browser> {
  const candidates = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, "chromium"));
  const executablePath = candidates.find(existsSync);
  if (!executablePath)
    throw new Error("These tests need chromium on PATH. On Debian: apt-get install chromium");
  // Playwright itself turns off Chromium's background networking, updates and sync.
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

/** A tab in a fresh profile. The test fails if the page throws, breaks its policy, or leaves its server. */
export async function openPage(browser: Browser, url: string, options: BrowserContextOptions = {}) {
  const context = await browser.newContext({ viewport: { width: 1280, height: 800 }, ...options });
  context.setDefaultTimeout(PATIENCE);
  const page = await context.newPage();
  const mishaps: string[] = [];
  page.on("pageerror", (error) => mishaps.push(String(error)));
  page.on(
    "console",
    (line) => /Content Security Policy|Trusted/.test(line.text()) && mishaps.push(line.text()),
  );
  page.on(
    "request",
    (request) => request.url().startsWith(new URL(url).origin) || mishaps.push(request.url()),
  );
  onTestFinished(async () => {
    await context.close();
    expect(mishaps).toEqual([]);
  });
  await page.goto(url);
  return page;
}

/** What axe finds wrong with the page as it stands, and whether it is wider than its window. */
export async function flawsOf(page: Page): Promise<string[]> {
  if (!(await page.evaluate("'axe' in window"))) await page.evaluate(axe.source);
  const { violations } = await page.evaluate<axe.AxeResults>(
    "axe.run({ preload: false, resultTypes: ['violations'] })",
  );
  const overflows = await page.evaluate("document.documentElement.scrollWidth > innerWidth");
  return [
    ...violations.flatMap(({ id, nodes }) =>
      nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`),
    ),
    ...(overflows ? ["the page scrolls sideways"] : []),
  ];
}
