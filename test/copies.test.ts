import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import * as first from "gramscope";
import { flushReports } from "gramscope/errors";
import { updates } from "gramscope/testing";
import { Registry } from "prom-client";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { eachDriver, setUp } from "./conformance/harness.js";
import { releasedPackage } from "./released/package.js";
import { gate } from "./support/changes.js";
import { root, startModule } from "./support/child.js";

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

test("no two modules declare one slot, which would give it two types", () => {
  const files = readdirSync(join(root, "src"), { recursive: true, encoding: "utf8" }).filter((file) =>
    file.endsWith(".ts"),
  );
  const names = files.flatMap((file) =>
    Array.from(
      readFileSync(join(root, "src", file), "utf8").matchAll(/\b(?:shared|common)\(\s*"(\w+)"/g),
      ([, name]) => name,
    ),
  );
  expect(names).toContain("secrets");
  expect(names.filter((name, index) => names.indexOf(name) !== index)).toEqual([]);
});

const builds = {
  "0.2": join(releasedPackage(), "dist"),
  ESM: join(root, "dist"),
  CommonJS: join(root, "dist/cjs"),
};

describe.each([
  ["0.2", "ESM"],
  ["ESM", "0.2"],
  ["ESM", "CommonJS"],
])("%s loaded before %s", (...order) => {
  /** Runs `source` with the copy that loaded first or second as `owner`, and gives what it told. */
  async function told(ownerIndex: number, source: string) {
    const { stdout, stderr, code } = await startModule(`
      import { writeSync } from "node:fs";
      import { createRequire } from "node:module";
      const require = createRequire(import.meta.url);
      const copies = ${JSON.stringify(order.map((name) => builds[name]))}.map((dist) => require(dist + "/index.js"));
      const [owner, other] = [copies[${ownerIndex}], copies[${1 - ownerIndex}]];
      const tell = (...values) => void writeSync(1, JSON.stringify(values) + "\\n");
      const botInfo = { id: 1, username: "shop_bot" };
      const grammy = (token = "1:a") => new (require("grammy").Bot)(token, { botInfo, client: { apiRoot: "http://127.0.0.1:1" } });
      const telegraf = () => Object.assign(new (require("telegraf").Telegraf)("2:b", { telegram: { apiRoot: "http://127.0.0.1:1" } }), { botInfo });
      const update = ${JSON.stringify(updates.command("start"))};
      ${source}`).exited;
    return {
      code,
      stderr,
      lines: stdout
        .split("\n")
        .filter(Boolean)
        .map((line) => JSON.parse(line)),
    };
  }

  test("prometheus() from both gives every metric, counts once, and survives a cleared registry", async () => {
    const { lines, stderr } = await told(
      order.indexOf("ESM"),
      `
      const registry = new (require("prom-client").Registry)();
      const dists = ${JSON.stringify(order.map((name) => builds[name]))};
      const subscribers = dists.map((dist) => require(dist + "/subscribers/prometheus/index.js").prometheus({ registry }));
      const leave = subscribers.map((subscriber, index) => copies[index].subscribe(subscriber));
      const bot = owner.instrument(grammy(), { release: "r1" });
      bot.command("start", () => owner.span("query", () => {}));
      const count = async () => {
        await bot.handleUpdate(update);
        const lines = (await registry.metrics()).split("\\n");
        const sum = (name) => lines.filter((line) => line.startsWith("telegram_bot_" + name)).reduce((sum, line) => sum + Number(line.split(" ").at(-1)), 0);
        tell(...["updates_total", "operation_duration_seconds_count", "release_info"].map(sum));
      };
      await count();
      registry.clear();
      for (const stop of leave) stop();
      for (const index of [1, 0]) copies[index].subscribe(subscribers[index]);
      await count();`,
    );
    expect(lines, stderr).toEqual([
      [1, 1, 1],
      [1, 1, 1],
    ]);
    // 0.2 takes the buckets of operations for other settings.
    if (order[1] !== "0.2") expect(stderr).not.toContain("GramscopeWarning");
  });

  describe.each([0, 1])("with a bot of copy %i", (ownerIndex) => {
    test("both mask its secrets, hear it once, list it and flush each other", async () => {
      const { lines, stderr } = await told(
        ownerIndex,
        `
        const bot = owner.instrument(grammy("1:the-token-of-the-shop"), { secrets: ["the first secret", "pin"] });
        other.instrument(bot, { name: "shop", secrets: ["the second secret"] });
        bot.command("start", other.named("greet", () => tell("busy", other.bots()[0].updatesInFlight)));
        for (const copy of copies) {
          tell(copy.redact("the-token-of-the-shop, the first secret, pin, the second secret"));
          copy.subscribe({ "handler.stop": ({ bot, handler }) => tell(bot, handler) });
        }
        await bot.handleUpdate(update);
        tell(other.bots().map(({ bot }) => bot), other.health("shop").state, typeof other.botApi({ bot: "shop" }));
        const unsubscribe = owner.subscribe({ flush: async () => false });
        tell("flushed", await other.flush());
        unsubscribe();`,
      );
      const masked = ["[REDACTED], [REDACTED], [REDACTED], [REDACTED]"];
      expect(lines, stderr).toEqual([
        masked,
        masked,
        ["busy", 1],
        ["shop", "greet"],
        ["shop", "greet"],
        [["shop"], "ready", "function"],
        ["flushed", false],
      ]);
    });

    test("each instruments a bot of Telegraf, whose classes both patch", async () => {
      const { lines, stderr } = await told(
        ownerIndex,
        `
        const bots = [owner.instrument(telegraf(), { name: "one" }), other.instrument(telegraf(), { name: "two" })];
        other.subscribe({
          "middleware.stop": ({ bot, middleware }) => tell(bot, middleware),
          "handler.stop": ({ bot, handler }) => tell(bot, handler),
        });
        for (const bot of bots) {
          bot.use(function auth(_, next) { return next(); });
          bot.command("start", () => {});
          await bot.handleUpdate(update);
        }`,
      );
      expect(lines, stderr).toEqual(
        ["one", "two"].flatMap((bot) => [
          [bot, "command:start"],
          [bot, "auth"],
        ]),
      );
    });

    test("a bot takes its name over from the other's that stopped", async () => {
      const { lines, stderr } = await told(
        ownerIndex,
        `
        const [old, next] = [owner, other].map((copy, id) => copy.createPublisher({ token: id + ":a", name: "shop" }));
        old.start("webhook").stop();
        next.start("webhook").ready();
        for (const copy of copies) tell(copy.bots().map(({ botId, state }) => [botId, state]));`,
      );
      expect(lines, stderr).toEqual([[[["1", "ready"]]], [[["1", "ready"]]]]);
    });

    test.each([
      ["that nothing takes", "", true],
      ["on which a listener exits", 'process.on("uncaughtException", () => process.exit(1));', false],
    ])("each hears once of a crash %s", async (_, listen, isHeld) => {
      const { lines, code, stderr } = await told(
        ownerIndex,
        `
        globalThis.bot = owner.instrument(grammy(), { name: "shop" });
        for (const copy of copies) {
          copy.subscribe({
            crash: ({ bot, errorMessage, culprit }) => tell(bot, errorMessage, culprit),
            flush: () => new Promise(setImmediate).then(() => tell("sent")),
          });
        }
        require("node:diagnostics_channel").subscribe("gramscope.error.unhandled", () => tell("survived"));
        ${listen}
        setImmediate(() => { throw new Error("out of stock"); });`,
      );
      const crash = ["shop", "out of stock", true];
      expect(lines, stderr).toEqual([crash, crash, ...(isHeld ? [["sent"], ["sent"]] : [])]);
      expect(code).toBe(1);
    });
  });
});
