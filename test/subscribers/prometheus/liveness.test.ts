import { serveMetrics } from "gramscope/prometheus";
import { expect, onTestFinished, test } from "vitest";
import { needsRestart } from "../../../src/subscribers/prometheus/probes.js";
import { plainBot } from "./scrape.js";

test("/livez spares 199 working bots for one with a revoked token, and fails once all have died", async () => {
  const server = await serveMetrics({ port: 0, processMetrics: false });
  onTestFinished(server.close);
  const status = async (path: string) => (await fetch(server.url + path)).status;
  expect(await status("/livez")).toBe(200);

  const [revoked, ...others] = Array.from({ length: 200 }, (_, i) => plainBot(`bot-${i}`).publisher);
  for (const publisher of [revoked, ...others]) publisher.start("polling").ready();
  revoked.run.fail({ error_code: 401 });
  expect([await status("/livez"), await status("/healthz")]).toEqual([200, 503]);

  others[0].run.fail(new Error("boom"));
  expect([await status("/livez"), await status("/livez?bot=bot-1")]).toEqual([200, 503]);

  for (const publisher of others) publisher.run?.fail(new Error("boom"));
  const response = await fetch(`${server.url}/livez`);
  expect(response.status).toBe(503);
  expect(await response.json()).toMatchObject({ ok: false, bots: { "bot-0": { cause: "unauthorized" } } });
});

test.each([
  ["starting", undefined, false],
  ["ready", undefined, false],
  ["stalled", "handler", true],
  ["stalled", "network", true],
  ["stalled", "conflict", false],
  ["stalled", "unauthorized", false],
  ["stalled", "rate_limited", false],
  ["stalled", "refused", false],
  ["stalled", "event_loop", false],
  ["stopped", undefined, true],
  ["stopped", "conflict", true],
  ["stopped", "unauthorized", false],
])("a bot that is %s with cause %s needs a restart: %s", (state, cause, needed) => {
  expect(needsRestart([{ state, cause }])).toBe(needed);
  // A bot that only sends messages stays `starting`.
  expect(needsRestart([{ state, cause }, { state: "starting" }])).toBe(needed);
});
