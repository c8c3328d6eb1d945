import { PassThrough } from "node:stream";
import * as first from "gramscope";
import { flushReports } from "gramscope/errors";
import { updates } from "gramscope/testing";
import { Registry } from "prom-client";
import { expect, onTestFinished, test, vi } from "vitest";
import { eachDriver, setUp } from "./conformance/harness.js";
import { gate } from "./support/changes.js";

// The first copy instruments the bot, and the second does everything else.
vi.resetModules();
const second = await import("gramscope");
const { logs } = await import("gramscope/logs");
const { prometheus, serveMetrics } = await import("gramscope/prometheus");
const { reportErrors } = await import("gramscope/errors");

test("they are two copies", () => {
  expect(second.subscribe).not.toBe(first.subscribe);
});

eachDriver((driver) => {
  test("two copies of the package act as one", async () => {
    const name = `copies ${driver.title}`;
    const secret = `the-secret-of-${driver.title.replaceAll(" ", "-")}`;
    const { telegram, bot, poll, takeUnhandled } = await setUp(driver, { name });
    second.instrument(bot.native, { secrets: [secret] });
    const stream = new PassThrough({ encoding: "utf8" });
    const registry = new Registry();
    const delivered = gate();
    const reporter = reportErrors(() => delivered.opened);
    onTestFinished(second.subscribe([logs({ stream }), prometheus({ registry }), reporter], { bot: name }));
    const server = await serveMetrics({ port: 0, registry, processMetrics: false });
    onTestFinished(server.close);
    second.current();
    let seen;
    const leak = async () => {
      seen = second.current();
      throw new Error(`no access with ${secret}`);
    };
    bot.command("start", second.named("leak", leak));
    await poll();
    const { updateId } = await telegram.pushUpdate(updates.command("start"));
    await takeUnhandled();

    expect(seen).toMatchObject({ bot: name, updateId, handler: "leak" });
    expect(stream.read()).toMatch(/no access with \[REDACTED\]/);
    expect([first.redact(secret), second.redact(secret)]).toEqual(["[REDACTED]", "[REDACTED]"]);
    expect(second.bots()).toContainEqual(expect.objectContaining({ bot: name, state: "ready" }));
    expect((await fetch(`${server.url}/healthz?bot=${encodeURIComponent(name)}`)).status).toBe(200);
    expect(await flushReports(1)).toBe(false);
    delivered.open();
    expect(await flushReports()).toBe(true);
  });
});

eachDriver((driver) => {
  test("a name that one copy gives holds in the other's bot", async () => {
    const { telegram, events, bot, poll } = await setUp(driver, "later");
    second.instrument(bot.native);
    bot.use(first.named("auth", (_, next) => next()));
    await poll();
    await telegram.pushUpdate(updates.text("hi"));
    expect(events.of("middleware.stop")).toMatchObject([{ middleware: "auth" }]);
  });
}, "middleware");
