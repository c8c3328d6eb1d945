import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { root, startNode } from "../support/child.js";
import { serve, startReceiver } from "../support/receiver.js";
import { fakeTelegram } from "../support/telegram.js";

const SHOP = "./test/register/apps/shop.cjs";
const IMPORT_SHOP = `import { makeBot, send, linger } from "${SHOP}";`;
const PRELOAD = ["--import", "gramscope/register"];
const esm = (source) => ["--input-type=module", "--eval", source];

async function start(args, env) {
  const telegram = await fakeTelegram();
  const child = startNode(["--pending-deprecation", ...args], {
    env: { API_ROOT: telegram.apiRoot, BOT_TOKEN: telegram.token, ...env },
  });
  return { ...child, telegram };
}

const startShop = (source, env) => start([...PRELOAD, ...esm(`${IMPORT_SHOP} ${source}`)], env);
const scrape = async (url) => (await fetch(url)).text();

const tracingTo = (collector) => ({
  GRAMSCOPE: "opentelemetry",
  OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
  OTEL_EXPORTER_OTLP_PROTOCOL: "http/json",
  OTEL_NODE_RESOURCE_DETECTORS: "none",
});

async function freePort() {
  const { port, server } = await serve(() => {});
  await once(server.close(), "close");
  return String(port);
}

describe("loading", () => {
  const commonjs = `const { makeBot, send } = require("${SHOP}"); send(makeBot());`;
  it.each([
    ["--import", [...PRELOAD, "--eval", commonjs], {}],
    ["--require", ["--require", "gramscope/register", "--eval", commonjs], {}],
    ["NODE_OPTIONS", ["--eval", commonjs], { NODE_OPTIONS: "--import gramscope/register" }],
    ["the first require", ["--eval", `require("gramscope/register"); ${commonjs}`], {}],
    [
      "the first import, beside an import of a subscriber",
      esm(`import "gramscope/register"; import "gramscope/logs"; ${IMPORT_SHOP} send(makeBot());`),
      {},
    ],
    [
      "--require, in a worker thread",
      [
        "--require",
        "gramscope/register",
        "--eval",
        `new (require("node:worker_threads").Worker)(${JSON.stringify(commonjs)}, { eval: true })`,
      ],
      {},
    ],
  ])("works through %s, and lets the process end", async (_, args, env) => {
    const { exited } = await start(args, { GRAMSCOPE: "logs", ...env });
    const { code, stdout, stderr } = await exited;
    expect(stdout.match(/command:start/g)).toHaveLength(1);
    expect(stderr).not.toMatch(/gramscope/i);
    expect(code).toBe(0);
  });

  it("fails before the app runs when a variable is wrong", async () => {
    const { exited } = await startShop("console.log('ran')", { GRAMSCOPE: "log" });
    expect(await exited).toMatchObject({ code: 1, stdout: "", stderr: expect.stringContaining('not "log"') });
  });

  it("observes a framework that was loaded before it", async () => {
    const { exited } = await start(
      ["--eval", `require("grammy"); require("gramscope/register"); ${commonjs}`],
      {
        GRAMSCOPE: "logs",
      },
    );
    expect((await exited).stdout).toContain('"handler":"command:start"');
  });

  it("prints nothing when GRAMSCOPE is unset, and leaves the events to the app's subscribers", async () => {
    const own = 'subscribe({ "handler.stop": ({ handler }) => console.log(handler) })';
    const { exited } = await startShop(`import { subscribe } from "gramscope"; ${own}; send(makeBot())`, {});
    expect(await exited).toMatchObject({ code: 0, stdout: "command:start\n" });
  });

  it("draws a waterfall", async () => {
    const { exited } = await startShop("send(makeBot())", { GRAMSCOPE: "waterfall" });
    const { stdout, stderr } = await exited;
    expect(stdout + stderr).toMatch(/command:start.*\n.*sendMessage/);
  });

  it("keeps the exit code of an unhandled rejection", async () => {
    const env = { GRAMSCOPE: "logs,prometheus", GRAMSCOPE_METRICS_PORT: "0" };
    const { exited } = await startShop("send(makeBot(), '/fail')", env);
    expect(await exited).toMatchObject({ code: 1, stderr: expect.stringContaining("out of stock") });
  });
});

describe("names", () => {
  const namesAfter = async (source) => {
    const imports = 'import { bots, instrument } from "gramscope";';
    const print = "console.log(JSON.stringify(bots().map(({ bot }) => bot)))";
    const { exited } = await startShop(`${imports} ${source}; ${print}`, { GRAMSCOPE_NAME: "shop" });
    return JSON.parse((await exited).stdout);
  };

  it("gives GRAMSCOPE_NAME to the first bot only", async () => {
    expect(await namesAfter("const all = ['1:a', '2:b', '1:a'].map((token) => makeBot(token))")).toEqual([
      "shop",
      "2",
    ]);
  });

  it("lets instrument() rename the bot", async () => {
    expect(await namesAfter("const bot = instrument(makeBot(), { name: 'own' })")).toEqual(["own"]);
  });
});

describe("prometheus", () => {
  const HANDLED = /^telegram_bot_handler_duration_seconds_count\{.*handler="command:start".*\} 1$/m;
  const startOn = (port, source = "await send(makeBot()); linger()") =>
    startShop(source, { GRAMSCOPE: "prometheus", GRAMSCOPE_METRICS_PORT: port });

  it("serves the metrics, and does not keep the process alive", async () => {
    const child = await startOn("0");
    const [url] = await child.waitFor(/http:\S+/);
    await child.waitFor(/done/);
    expect(await scrape(url)).toMatch(HANDLED);
    child.process.stdin.end();
    expect((await child.exited).code).toBe(0);
  });

  it("leaves the serving to the app when the port is off", async () => {
    const source = `
      import { Server } from "node:net";
      import { register } from "prom-client";
      Server.prototype.listen = () => process.exit(2);
      await send(makeBot());
      console.log(await register.metrics());`;
    const { exited } = await startOn("off", source);
    expect(await exited).toMatchObject({ code: 0, stdout: expect.stringMatching(HANDLED) });
  });

  it("says that the port is taken, and runs the bot", async () => {
    const { port } = await serve(() => {});
    const { exited, telegram } = await startOn(String(port), "await send(makeBot())");
    const { code, stderr } = await exited;
    expect(stderr).toContain(`port ${port} of "127.0.0.1": the port is taken`);
    expect(stderr).toContain("GRAMSCOPE_METRICS_PORT");
    expect(telegram.callsTo("sendMessage")).toHaveLength(1);
    expect(code).toBe(0);
  });

  // Another process may take the port between its release and the bot's start.
  it("leaves the port to the bot when a launcher is preloaded too", { retry: 2 }, async () => {
    const port = await freePort();
    const source = `
      import { Server } from "node:net";
      const { listen } = Server.prototype;
      Server.prototype.listen = function (...args) {
        this.once("listening", () => console.log("the bot has port " + this.address().port));
        return listen.apply(this, args);
      };
      await send(makeBot());
      linger();`;
    const bot = JSON.stringify(esm(`${IMPORT_SHOP} ${source}`));
    const launcher = `setImmediate(() => child_process.spawn(process.execPath, ${bot}, { stdio: "inherit" }))`;
    const child = await start(["--eval", launcher], {
      NODE_OPTIONS: "--import gramscope/register",
      GRAMSCOPE: "prometheus",
      GRAMSCOPE_METRICS_PORT: port,
    });
    const [outcome] = await child.waitFor(/the bot has port \d+|cannot serve metrics.*/);
    expect(outcome).toBe(`the bot has port ${port}`);
    await child.waitFor(/done/);
    expect(await scrape(`http://127.0.0.1:${port}/metrics`)).toMatch(HANDLED);
    child.process.stdin.end();
    expect((await child.exited).code).toBe(0);
  });

  it("moves a cluster's workers to the next free ports", async () => {
    const { port } = await serve(() => {});
    const child = await start([...PRELOAD, "test/register/apps/cluster.cjs"], {
      GRAMSCOPE: "prometheus",
      GRAMSCOPE_METRICS_PORT: String(port),
    });
    const [, ...urls] = await child.waitFor(/(http:\S+)\n.*?(http:\S+)\n/s);
    const bots = await Promise.all(urls.map(async (url) => /bot="(\d)"/.exec(await scrape(url))?.[1]));
    expect(bots.sort()).toEqual(["1", "2"]);
  });
});

describe("opentelemetry", () => {
  it("starts an SDK for an app that has none, and sends the last spans", async () => {
    const collector = await startReceiver();
    const { exited } = await startShop("await send(makeBot())", tracingTo(collector));
    expect((await exited).code).toBe(0);
    const sent = collector.requests.map(({ body }) => body).join();
    expect(sent).toContain("telegram.bot.init");
    expect(sent).toContain("telegram.handler command:start");
  });

  it("uses the app's SDK, even one that starts after the bot is made", async () => {
    const collector = await startReceiver();
    const source = `
      import { trace } from "@opentelemetry/api";
      import { InMemorySpanExporter, SimpleSpanProcessor, TracerProvider } from "@opentelemetry/sdk-trace";
      const bot = makeBot();
      const exporter = new InMemorySpanExporter();
      trace.setGlobalTracerProvider(new TracerProvider({ spanProcessors: [new SimpleSpanProcessor({ exporter })] }));
      await send(bot);
      console.log(exporter.getFinishedSpans().map((span) => span.name));`;
    const { exited } = await startShop(source, tracingTo(collector));
    expect((await exited).stdout).toContain("telegram.handler command:start");
    expect(collector.requests).toEqual([]);
  });
});

describe("sentry", () => {
  const FAIL = "await send(makeBot(), '/fail').catch(() => {})";
  const dsnOf = ({ port }) => `http://key@127.0.0.1:${port}/1`;
  const reports = ({ requests }) => requests.filter(({ body }) => body.includes("out of stock"));

  it("reports through the client of an app that imports Sentry", async () => {
    const tracker = await startReceiver();
    const init = `import * as Sentry from "@sentry/node"; Sentry.init({ dsn: "${dsnOf(tracker)}", release: "own" });`;
    await (await startShop(`${init} ${FAIL}`, { GRAMSCOPE: "sentry" })).exited;
    expect(reports(tracker)).toHaveLength(1);
    expect(reports(tracker)[0].body).toContain('"release":"own"');
    expect(reports(tracker)[0].body).toContain("command:fail");
  });

  it("starts Sentry from SENTRY_DSN, and still lets the process crash", async () => {
    const tracker = await startReceiver();
    const env = { GRAMSCOPE: "sentry", SENTRY_DSN: dsnOf(tracker) };
    const { exited } = await startShop("send(makeBot(), '/fail')", env);
    expect((await exited).code).toBe(1);
    expect(reports(tracker)).toHaveLength(1);
  });

  /** The script of a failing bot, in an app whose `@sentry/node` is that package of the checkout. */
  function appWith(sentry) {
    const dir = mkdtempSync(join(tmpdir(), "gramscope-"));
    onTestFinished(() => rmSync(dir, { recursive: true }));
    mkdirSync(join(dir, "node_modules/@sentry"), { recursive: true });
    symlinkSync(join(root, "node_modules", sentry), join(dir, "node_modules/@sentry/node"), "junction");
    const script = join(dir, "bot.mjs");
    writeFileSync(script, `import { makeBot, send } from ${JSON.stringify(join(root, SHOP))}; ${FAIL}`);
    return script;
  }

  it.each([
    ["sentry,opentelemetry", 10, "sentry-10"],
    ["opentelemetry,sentry", 10, "sentry-10"],
    ["sentry,opentelemetry", 11, "@sentry/node"],
    ["opentelemetry,sentry", 11, "@sentry/node"],
  ])("sends both spans and reports with %s on Sentry %i", async (GRAMSCOPE, major, sentry) => {
    const [collector, tracker] = await Promise.all([startReceiver(), startReceiver()]);
    const env = { ...tracingTo(collector), GRAMSCOPE, SENTRY_DSN: dsnOf(tracker) };
    const { exited } = await start([...PRELOAD, appWith(sentry)], env);
    expect((await exited).code).toBe(0);
    expect(reports(tracker)).toHaveLength(1);
    const [{ body }] = reports(tracker);
    expect(body).toContain(`"name":"sentry.javascript.node","version":"${major}.`);
    const spans = collector.requests.map(({ body }) => body).join();
    expect(spans).toContain("telegram.handler command:fail");
    expect(body).toContain(`"trace_id":"${/"traceId":"(\w+)"[^{}]*command:fail/.exec(spans)?.[1]}"`);
  });

  it("says when there is nowhere to report to", async () => {
    const { exited } = await startShop("await send(makeBot())", { GRAMSCOPE: "sentry" });
    expect(await exited).toMatchObject({ code: 0, stderr: expect.stringContaining("Set SENTRY_DSN") });
  });
});
