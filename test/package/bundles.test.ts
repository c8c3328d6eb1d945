import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { build } from "esbuild";
import { telegramError, updates } from "gramscope/testing";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { root, startNode } from "../support/child.js";
import { packedProject } from "../support/packed.js";
import { startReceiver } from "../support/receiver.js";
import { fakeTelegram } from "../support/telegram.js";
import { logsIn, spansIn, updatesIn } from "./hosts/otlp.js";
import { expectLogsAndMetrics, expectTracesAndReports, visit } from "./visit.js";

const HANDLERS = { order: "command:order", refund: "command:refund" };
const BANNER =
  'import { createRequire as makeRequire } from "node:module"; const require = makeRequire(import.meta.url);';

let project;
beforeAll(async () => {
  const install = [
    "grammy",
    "telegraf",
    "prom-client",
    "@opentelemetry/api",
    "@opentelemetry/sdk-node",
    "@sentry/node",
  ];
  project = await packedProject({ install, from: join(root, "test/package/hosts") });
});
afterAll(() => project?.remove());

/** Bundles into a folder that has no node_modules above it. */
async function bundle(contents, { format = "esm", ...options } = {}) {
  const dir = mkdtempSync(join(tmpdir(), "gramscope-bundle-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const file = join(dir, format === "esm" ? "bot.mjs" : "bot.cjs");
  const { outputFiles, warnings } = await build({
    stdin: { contents, resolveDir: project.dir },
    bundle: true,
    platform: "node",
    format,
    banner: format === "esm" ? { js: BANNER } : {},
    write: false,
    ...options,
  });
  writeFileSync(file, outputFiles[0].text);
  return { dir, file, warnings };
}

test.each([
  ["grammy", { format: "esm" }],
  ["grammy", { format: "cjs" }],
  ["grammy", { format: "esm", minify: true }],
  ["grammy", { format: "cjs", minify: true }],
  ["telegraf", { format: "esm" }],
  ["telegraf", { format: "cjs", minify: true }],
])("a bundle of %s as %o logs, counts, traces and reports", async (framework, options) => {
  // Without `keepNames`, minifying or Sentry renames the frameworks' AbortSignal, whose name node-fetch checks.
  const { dir, file, warnings } = await bundle(`import "./${framework}.js";`, {
    ...options,
    keepNames: true,
  });
  const output = await visit([process.execPath, file], dir, {});
  expect(warnings).toEqual([]);
  expectLogsAndMetrics(output, HANDLERS);
  expectTracesAndReports(output, HANDLERS);
  const names = output.metrics.matchAll(
    /^telegram_bot_middleware_duration_seconds_count{.*middleware="(.*?)"/gm,
  );
  expect(Array.from(names, ([, name]) => name).sort()).toEqual(["anonymous", "anonymous#2", "session"]);
});

test.each(["esm", "cjs"])("no entry breaks a bundle as %s that has no keepNames", async (format) => {
  const telegram = await fakeTelegram();
  const entries = ["logs", "errors", "prometheus", "opentelemetry", "notify", "inspector", "history"];
  const source = `
    ${entries.map((name) => `import * as ${name} from "gramscope/${name}"; globalThis.${name} = ${name};`).join("\n")}
    import { instrument } from "gramscope";
    import { Bot } from "grammy";
    const bot = instrument(new Bot("${telegram.token}", { client: { apiRoot: "${telegram.apiRoot}" } }));
    bot.api.getMe().then(({ username }) => console.log(username));`;
  const { dir, file } = await bundle(source, { format });
  expect(await startNode([file], { cwd: dir }).exited).toMatchObject({
    stdout: `${telegram.me.username}\n`,
    stderr: "",
  });
});

test.each(["esm", "cjs"])("a bundle as %s says what to install for a peer that it lacks", async (format) => {
  const { dir, file } = await bundle('import "gramscope/prometheus";', { format, external: ["prom-client"] });
  expect((await startNode([file], { cwd: dir }).exited).stderr).toContain("npm install prom-client");
});

describe("the preload", () => {
  const BOT = `
    import { Bot } from "grammy";
    const bot = new Bot(process.env.BOT_TOKEN, { client: { apiRoot: process.env.API_ROOT } });
    bot.api.getMe().then(() => process.env.CHAT && Promise.all([1, 2].map(() => bot.api.sendMessage(1, "hi"))));`;

  async function stderrOf(args, env = {}) {
    const { token, apiRoot } = await fakeTelegram();
    const settings = { BOT_TOKEN: token, API_ROOT: apiRoot, GRAMSCOPE: "logs", ...env };
    const { code, stderr } = await startNode(args, { cwd: project.dir, env: settings }).exited;
    expect(code, stderr).toBe(0);
    return stderr;
  }

  test("gives one hint for a bundled bot, and none for a tool or a bot that it sees", async () => {
    const { file } = await bundle(BOT);
    project.write("plain.js", BOT);
    const preload = ["--import", "gramscope/register"];
    expect((await stderrOf([...preload, file], { CHAT: "1" })).match(/no bot was seen/g)).toHaveLength(1);
    expect(await stderrOf([...preload, file])).toBe("");
    expect(await stderrOf([...preload, "plain.js"], { CHAT: "1" })).toBe("");
  });

  test.each(["esm", "cjs"])("inside a bundle as %s lets the bot run, and says what to do", async (format) => {
    const { file } = await bundle(`import "gramscope/register";${BOT}`, { format, logLevel: "silent" });
    expect(await stderrOf([file], { CHAT: "1" })).toContain("it does nothing inside a bundle");
  });
});

test.each(["before", "after"])(
  "a process that flushes %s its response loses nothing when frozen, call after call",
  async (FLUSH) => {
    const [telegram, collector, tracker] = [
      await fakeTelegram(),
      await startReceiver(),
      await startReceiver(),
    ];
    telegram.stub("sendMessage", telegramError(403, "Forbidden: bot was blocked by the user"));
    const env = {
      FLUSH,
      BOT_TOKEN: telegram.token,
      API_ROOT: telegram.apiRoot,
      GRAMSCOPE: "logs,otlp,sentry",
      OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
      OTEL_EXPORTER_OTLP_PROTOCOL: "http/json",
      OTEL_NODE_RESOURCE_DETECTORS: "none",
      SENTRY_DSN: `http://key@127.0.0.1:${tracker.port}/1`,
    };
    const child = startNode(["--import", "gramscope/register", "function.js"], { cwd: project.dir, env });
    const [url] = await child.waitFor(/^http:\S+/m);

    for (const update_id of [1, 2, 3]) {
      await fetch(url, { method: "POST", body: JSON.stringify(updates.command("refund", { update_id })) });
      const [, flushed] = await child.waitFor(new RegExp(`update ${update_id} flushed: (\\w+)`));
      child.process.kill("SIGSTOP");
      expect({
        flushed,
        lines: child.output.stdout.match(/"request refused"/g).length,
        spans: spansIn(collector).filter(({ name }) => name === "telegram.update message").length,
        records: logsIn(collector).filter(({ severityText }) => severityText === "ERROR").length,
        counted: updatesIn(collector),
        reports: tracker.requests.filter(({ body }) => body.includes("the till is empty")).length,
      }).toEqual({
        flushed: "true",
        lines: update_id,
        spans: update_id,
        records: update_id,
        counted: update_id,
        reports: update_id,
      });
      child.process.kill("SIGCONT");
    }
  },
);
