import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { updates } from "gramscope/testing";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { run, startNode } from "../support/child.js";
import { packedProject } from "../support/packed.js";
import { serve, startReceiver } from "../support/receiver.js";
import { fakeTelegram } from "../support/telegram.js";
import { spansIn } from "./hosts/otlp.js";

const files = {
  "next.config.js": 'export default { output: "standalone" };',
  "app/bot/route.js": `
    import { Bot, session, webhookCallback } from "grammy";
    import { flush, instrument, subscribe } from "gramscope";
    import { logs } from "gramscope/logs";
    import { opentelemetry, startSdk } from "gramscope/opentelemetry";
    import { prometheus } from "gramscope/prometheus";
    import { after } from "next/server";

    async function start() {
      await startSdk();
      subscribe([logs(), prometheus(), opentelemetry()]);
      const bot = instrument(new Bot(process.env.BOT_TOKEN, { client: { apiRoot: process.env.API_ROOT } }), { name: "shop" });
      bot.use(session({ initial: () => ({}) }));
      bot.use((_, next) => next());
      bot.use((_, next) => next());
      bot.command("order", (ctx) => ctx.reply("Ordered"));
      return webhookCallback(bot, "std/http");
    }

    let started;
    export async function POST(request) {
      after(flush);
      started ??= start();
      return (await started)(request);
    }`,
  "app/metrics/route.js": `
    import { register } from "prom-client";
    export const dynamic = "force-dynamic";
    export const GET = async () => new Response(await register.metrics());`,
};

let project;
beforeAll(async () => {
  const install = [
    "next@16.5.3",
    "react@19",
    "react-dom@19",
    "grammy",
    "prom-client",
    "@opentelemetry/api",
    "@opentelemetry/sdk-node",
  ];
  project = await packedProject({ install, files });
  const env = { NEXT_TELEMETRY_DISABLED: "1", NODE_ENV: "production" };
  await run("npx", ["--no-install", "next", "build"], { cwd: project.dir, env });
}, 600_000);
afterAll(() => project?.remove());

test("a Next.js route handler logs, counts and traces, as standalone output away from the project", async () => {
  const [telegram, collector] = [await fakeTelegram(), await startReceiver()];
  const dir = mkdtempSync(join(tmpdir(), "gramscope-next-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  cpSync(join(project.dir, ".next/standalone"), dir, { recursive: true, verbatimSymlinks: true });
  rmSync(join(project.dir, "node_modules"), { recursive: true });
  // The standalone server takes port 0 for its default.
  const { port, server } = await serve(() => {});
  await new Promise((resolve) => server.close(resolve));
  const env = {
    PORT: String(port),
    HOSTNAME: "127.0.0.1",
    BOT_TOKEN: telegram.token,
    API_ROOT: telegram.apiRoot,
    OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
    OTEL_EXPORTER_OTLP_PROTOCOL: "http/json",
    OTEL_NODE_RESOURCE_DETECTORS: "none",
  };
  const child = startNode(["server.js"], { cwd: dir, env });
  await child.waitFor(/Ready/);

  const url = `http://127.0.0.1:${port}`;
  const body = JSON.stringify(updates.command("order", { update_id: 1 }));
  expect((await fetch(`${url}/bot`, { method: "POST", body })).status, child.output.stderr).toBe(200);
  await child.waitFor(/"outcome":"handled","handler":"command:order"/);
  await collector.until(() => spansIn(collector).some(({ name }) => name === "telegram.update message"));
  const metrics = await (await fetch(`${url}/metrics`)).text();

  expect(metrics).toContain('telegram_bot_updates_total{bot="shop",type="message",outcome="handled"} 1');
  const names = metrics.matchAll(/^telegram_bot_middleware_duration_seconds_count{.*middleware="(.*?)"/gm);
  expect(Array.from(names, ([, name]) => name).sort()).toEqual(["anonymous", "anonymous#2", "session"]);
  expect(child.output.stderr).not.toContain("GramscopeWarning");
  expect(JSON.stringify(collector.requests)).not.toContain(telegram.token.split(":")[1]);
});
