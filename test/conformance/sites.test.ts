import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { PassThrough } from "node:stream";
import { subscribe } from "gramscope";
import { reportErrors } from "gramscope/errors";
import { logs, waterfall } from "gramscope/logs";
import { updates } from "gramscope/testing";
import { expect, onTestFinished, test } from "vitest";
import { loadFramework } from "./driver.js";
import { eachDriver, setUp } from "./harness.js";

/** A module registers these itself, as a driver would put its own line on the stack. */
const FEATURE = `module.exports = (bot) => {
  bot.on("message", function kickBanned(_, next) { return typeof next === "function" && next(); });
  bot.on("message", (_, next) => typeof next === "function" && next());
  bot.once?.("message", () => {});
  bot.on("message", (_, next) => { if (typeof next === "function") return next(); });
};`;
const FAILING = `module.exports = (bot) => {
  bot.on("message", function placeOrder() { throw new Error("boom"); });
};`;

/** Loads `source` as an index.js in the project, and gives that file from the project's root. */
function install(bot, source) {
  mkdirSync(".tmp", { recursive: true });
  const folder = mkdtempSync(join(process.cwd(), ".tmp", "feature-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, "package.json"), "{}");
  writeFileSync(join(folder, "index.js"), source);
  loadFramework(join(folder, "index.js"))(bot.native);
  return relative(process.cwd(), join(folder, "index.js")).replaceAll("\\", "/");
}

eachDriver((driver) => {
  test("each handler's site is its function and its line, in its own index.js", async () => {
    const { bot, telegram, poll } = await setUp(driver);
    const sites = [];
    onTestFinished(subscribe({ "handler.start": ({ site }) => sites.push(site) }));
    const files = [install(bot, FEATURE), install(bot, FEATURE)];
    await poll();
    await telegram.pushUpdate(updates.text("hi"));

    const nameless = "once" in bot.native ? [3, 4, 5] : [3, 5];
    expect(sites).toEqual(
      files.flatMap((file) => [
        { function: "kickBanned", file, line: 2 },
        ...nameless.map((line) => ({ file, line })),
      ]),
    );
  });

  test("a failure's line, chart and report lead to its handler", async () => {
    const { bot, telegram, poll } = await setUp(driver);
    const [lines, chart, reports] = [new PassThrough(), new PassThrough(), []];
    onTestFinished(subscribe(logs({ stream: lines, format: "json", level: "error" })));
    onTestFinished(subscribe(waterfall({ stream: chart })));
    onTestFinished(subscribe(reportErrors((report) => void reports.push(report))));
    const site = `placeOrder (${install(bot, FAILING)}:2)`;
    await poll();
    await telegram.pushUpdate(updates.text("hi"));

    await expect.poll(() => reports[0]?.site).toBe(site);
    expect(JSON.parse(String(lines.read()).split("\n")[0])).toMatchObject({ handler: "on:message", site });
    expect(String(chart.read())).toContain(`on:message is at ${site}`);
  });
});
