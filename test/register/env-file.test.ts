import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { startNode } from "../support/child.js";
import { startReceiver } from "../support/receiver.js";
import { fakeTelegram } from "../support/telegram.js";

/** Runs the shop with an env file as a Windows editor saves it. */
async function runWith(lines, { env = {}, source = "send(makeBot())" } = {}) {
  const dir = mkdtempSync(join(tmpdir(), "gramscope-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  writeFileSync(join(dir, ".env"), `\uFEFF${lines.join("\r\n")}\r\n`);
  const telegram = await fakeTelegram();
  const script = `const { makeBot, send } = require("./test/register/apps/shop.cjs"); ${source}`;
  const args = [`--env-file=${join(dir, ".env")}`, "--import", "gramscope/register", "--eval", script];
  return startNode(args, { env: { API_ROOT: telegram.apiRoot, BOT_TOKEN: telegram.token, ...env } }).exited;
}

it.each([
  [["GRAMSCOPE=logs", "GRAMSCOPE_NAME=shop"]],
  [["GRAMSCOPE_NAME=shop", "GRAMSCOPE=logs"]],
  [["export GRAMSCOPE=logs", "GRAMSCOPE_NAME=shop"]],
  [["", "GRAMSCOPE=logs", "GRAMSCOPE_NAME=shop"]],
  [["# Monitoring", "", "# See the docs", "GRAMSCOPE=logs", "GRAMSCOPE_NAME=shop"]],
])("reads %j after a byte order mark", async (lines) => {
  const { code, stdout, stderr } = await runWith(lines);
  expect(code, stderr).toBe(0);
  expect(stdout).toMatch(/"bot":"shop".*"handler":"command:start"/);
});

it("leaves a comment a comment", async () => {
  expect(await runWith(["# GRAMSCOPE=logs"])).toMatchObject({ code: 0, stdout: "" });
});

it("lets the environment win over the file, as Node does", async () => {
  const { stdout } = await runWith(["GRAMSCOPE_NAME=file", "GRAMSCOPE=logs"], {
    env: { GRAMSCOPE_NAME: "shell" },
  });
  expect(stdout).toContain('"bot":"shell"');
});

it("refuses a wrong value there too", async () => {
  expect(await runWith(["GRAMSCOPE=log"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('not "log"'),
  });
});

it("gives Sentry its DSN", async () => {
  const tracker = await startReceiver();
  await runWith([`SENTRY_DSN=http://key@127.0.0.1:${tracker.port}/1`, "GRAMSCOPE=sentry"], {
    source: "send(makeBot(), '/fail').catch(() => {})",
  });
  expect(tracker.requests.filter(({ body }) => body.includes("out of stock"))).toHaveLength(1);
});

it.each(["opentelemetry", "otlp"])("gives %s its variables", async (subscriber) => {
  const collector = await startReceiver();
  await runWith([
    "OTEL_SERVICE_NAME=corner-shop",
    `OTEL_EXPORTER_OTLP_ENDPOINT=${collector.url}`,
    "OTEL_EXPORTER_OTLP_PROTOCOL=http/json",
    "OTEL_NODE_RESOURCE_DETECTORS=env",
    `GRAMSCOPE=${subscriber}`,
  ]);
  expect(collector.requests.map(({ body }) => body).join()).toContain("corner-shop");
});

it.each(["DATABASE_URL", "SENTRY_DSN", "OTEL_SERVICE_NAME"])(
  "does not set the app's own %s",
  async (name) => {
    const { stdout } = await runWith([`${name}=x`, "GRAMSCOPE=logs"], {
      source: `console.log(process.env.${name})`,
    });
    expect(stdout).toBe("undefined\n");
  },
);
