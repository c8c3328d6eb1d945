import { telegramError, updates } from "gramscope/testing";
import { expect, test } from "vitest";
import { parse } from "../subscribers/prometheus/scrape.js";
import { gate } from "../support/changes.js";
import { startNode } from "../support/child.js";
import { fakeTelegram } from "../support/telegram.js";
import { eventually } from "./support/prometheus.js";

const SECRET = "webhook-secret-of-a-test";
const now = () => Date.now() / 1000;

/** The workers go when their primary is killed, as it is at the end of the test. */
function startExample({ token, apiRoot }, env = {}) {
  const settings = { BOT_TOKEN: token, BOT_API_ROOT: apiRoot, WEBHOOK_SECRET: SECRET };
  return startNode(["--import", "tsx", "examples/cluster/main.ts"], {
    env: { ...settings, WORKERS: "2", PORT: "0", METRICS_PORT: "0", ...env },
  });
}

async function startCluster(telegram) {
  const primary = startExample(telegram);
  const worker = async (id: number) => {
    const pattern = new RegExp(`^Worker ${id} \\(pid (\\d+)\\) takes updates at (\\S+)\n`, "m");
    const [, pid, url] = await primary.waitFor(pattern);
    return { pid: Number(pid), url };
  };
  const [, origin] = await primary.waitFor(/^Metrics at (\S+)\/metrics\n/m);
  const workers = [await worker(1), await worker(2)];
  telegram.setWebhook(workers[0].url, SECRET);
  const get = (path: string) => fetch(origin + path);
  // The aggregator gives a worker 5 s to answer, which a busy machine may not keep to.
  const scrape = () =>
    eventually(async () => {
      const response = await get("/metrics");
      expect(response.status).toBe(200);
      return parse(await response.text());
    });
  return { primary, worker, workers, get, scrape };
}

test("one /metrics sums the workers' counts, and combines each gauge in its own way", async () => {
  const began = now();
  const telegram = await fakeTelegram();
  // Each worker gets another answer to its probe.
  const answers = [
    { url: "https://example.com", pending_update_count: 30, last_error_date: 1000 },
    { url: "", pending_update_count: 12, last_error_date: 2000 },
  ];
  telegram.stub("getWebhookInfo", () => answers[telegram.callsTo("getWebhookInfo").length % 2]);
  const { get, scrape } = await startCluster(telegram);
  const started = now();

  const replies = gate();
  telegram.stub("sendMessage", () => replies.opened);
  const firstSent = now();
  let sent = 0;
  while (new Set(telegram.callsTo("sendMessage").map(({ text }) => text)).size < 2) {
    const id = ++sent;
    await telegram.pushUpdate(updates.command("start", { from: { id } }), { wait: false });
    await telegram.waitForCall("sendMessage", { chat_id: id });
  }
  const lastSent = now();

  await eventually(async () => {
    const { value, raised } = await scrape();
    expect(value("updates_in_flight")).toBe(sent);
    expect(raised("health")).toEqual({ "state=ready": 1 });
    expect(value("info")).toBe(1);
    expect(value("init_duration_seconds_count")).toBe(2);
    expect(value("start_timestamp_seconds")).toBeGreaterThan(began);
    expect(value("start_timestamp_seconds")).toBeLessThan(started);
    expect(value("webhook_pending_updates")).toBe(30);
    expect(value("webhook_registered")).toBe(0);
    expect(value("webhook_last_error_timestamp_seconds")).toBe(2000);
    expect(value("process_resident_memory_bytes")).toBeGreaterThan(0);
  });

  // Once the younger update has run longer than it took to send them all, a sum would pass the bound.
  const age = await eventually(async () => {
    const asked = now();
    const seconds = (await scrape()).value("oldest_update_age_seconds");
    expect(asked - lastSent).toBeGreaterThan(now() - asked + (lastSent - firstSent));
    return { seconds, least: asked - lastSent, most: now() - firstSent };
  });
  expect(age.seconds).toBeGreaterThan(age.least);
  expect(age.seconds).toBeLessThan(age.most);

  replies.open();
  await eventually(async () => {
    const { value } = await scrape();
    expect([value("updates_in_flight"), value("oldest_update_age_seconds")]).toEqual([0, 0]);
    expect(value("updates_total", { outcome: "handled" })).toBe(sent);
    expect(value("handler_duration_seconds_bucket", { le: "+Inf" })).toBe(sent);
    expect(value("requests_total", { method: "sendMessage" })).toBe(sent);
    const healthz = await get("/healthz");
    expect([healthz.status, await healthz.json()]).toEqual([
      200,
      { ok: true, bots: { shop: { state: "ready" } } },
    ]);
  });
});

test("a worker that dies is replaced, and SIGTERM ends the program cleanly", async () => {
  const telegram = await fakeTelegram();
  const { primary, worker, workers, get, scrape } = await startCluster(telegram);
  const before = (await scrape()).value("start_timestamp_seconds");

  const identity = gate();
  telegram.expect("getMe", () => identity.opened);
  process.kill(workers[0].pid, "SIGKILL");
  await telegram.waitForCall("getMe", () => telegram.callsTo("getMe").length === 3);
  await eventually(async () => {
    const healthz = await get("/healthz");
    expect([healthz.status, (await healthz.json()).bots]).toEqual([503, { shop: { state: "starting" } }]);
  });
  expect((await scrape()).raised("health")).toEqual({ "state=starting": 1, "state=ready": 1 });

  identity.open();
  await worker(3);
  await telegram.pushUpdate(updates.command("start"));
  const { value } = await scrape();
  expect(value("start_timestamp_seconds")).toBeGreaterThan(before);
  expect(value("updates_total")).toBe(1);

  primary.process.kill("SIGTERM");
  expect(await primary.exited).toMatchObject({ code: 0, stderr: "" });
});

test("a wrong token ends the program, and starts no loop of workers", async () => {
  const telegram = await fakeTelegram();
  telegram.stub("getMe", telegramError(401, "Unauthorized"));
  expect(await startExample(telegram).exited).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("401"),
  });
  expect(telegram.callsTo("getMe")).toHaveLength(2);
});

test("a wrong setting is named", async () => {
  const { code, stderr } = await startExample(await fakeTelegram(), { WORKERS: "0" }).exited;
  expect(code).toBe(1);
  expect(stderr).toContain("WORKERS must be a whole number from 1 up");
});
