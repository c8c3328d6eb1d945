import { once } from "node:events";
import { connect } from "node:net";
import { metricsHandler, serveMetrics } from "gramscope/prometheus";
import { collectDefaultMetrics, Gauge, Registry } from "prom-client";
import { describe, expect, onTestFinished, test } from "vitest";
import { startModule } from "../../support/child.js";
import { serve } from "../../support/receiver.js";
import { parse, plainBot, watch } from "./scrape.js";

async function start(options = {}) {
  const server = await serveMetrics({ port: 0, registry: new Registry(), ...options });
  onTestFinished(server.close);
  const get = (path: string, init?: RequestInit) => fetch(server.url + path, init);
  return { ...server, get, text: async (path = "/metrics") => (await get(path)).text() };
}

describe("serveMetrics()", () => {
  test("serves the registry on loopback", async () => {
    const { url, get, text } = await start({ registry: watch().registry });
    plainBot("served").handle();

    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
    expect((await get("/metrics")).headers.get("content-type")).toBe(Registry.PROMETHEUS_CONTENT_TYPE);
    for (const path of ["/metrics", "/metrics/", "/metrics?x=1", "/"])
      expect(parse(await text(path)).value("updates_total", { bot: "served" })).toBe(1);
    expect((await get("/metrics", { method: "HEAD" })).status).toBe(200);
    expect((await get("/metrics", { method: "POST" })).status).toBe(405);
    expect((await get("/other")).status).toBe(404);
  });

  test("serves OpenMetrics with one end mark, though the format changed after it started", async () => {
    const registry = new Registry();
    const { get } = await start({ registry });
    registry.setContentType(Registry.OPENMETRICS_CONTENT_TYPE);

    const response = await get("/metrics");
    const body = await response.text();
    expect(response.headers.get("content-type")).toBe(Registry.OPENMETRICS_CONTENT_TYPE);
    expect(body.indexOf("# EOF\n")).toBe(body.length - "# EOF\n".length);
    expect(body).not.toMatch(/^\n/m);
    expect(parse(body).all("process_cpu_seconds_total")).toHaveLength(1);
    expect(parse(await (await start()).text()).all("process_cpu_seconds_total")).toHaveLength(1);
  });

  test("has process metrics once, whether or not the user turns them on", async () => {
    const registry = new Registry();
    const { text } = await start({ registry });
    expect(parse(await text()).all("process_resident_memory_bytes")).toHaveLength(1);
    collectDefaultMetrics({ register: registry });
    expect(parse(await text()).all("process_resident_memory_bytes")).toHaveLength(1);
    expect(await (await start({ processMetrics: false })).text()).not.toContain("process_");
  });

  test("answers 500 without the token when a user's collector throws, and recovers", async () => {
    const registry = new Registry();
    const { get } = await start({ registry });
    plainBot("secretive");
    const collect = () => Promise.reject(new Error("no /bot1:plain-bot-token-of-a-test/getMe"));
    new Gauge({ name: "broken", help: "Mine.", registers: [registry], collect });

    const response = await get("/metrics");
    const body = await response.text();
    expect(response.status).toBe(500);
    expect(body).toContain("/metrics failed: no /bot");
    expect(body).not.toContain("plain-bot-token");
    registry.clear();
    expect((await get("/metrics")).status).toBe(200);
  });

  test("says when the port is taken, and frees it on close()", async () => {
    const first = await start();
    const port = Number(new URL(first.url).port);
    await first.text();
    await expect(serveMetrics({ port })).rejects.toMatchObject({
      code: "EADDRINUSE",
      message: expect.stringContaining(`port ${port} of "127.0.0.1": the port is taken`),
    });
    await first.close();
    expect((await start({ port })).url).toBe(first.url);
  });

  test.each([{}, { port: "9464" }, { port: 70_000 }, { port: 1.5 }])("refuses %j", async (options) => {
    await expect(serveMetrics(options)).rejects.toThrow(/"port" must be a whole number from 0 to 65535/);
  });

  test("lets the process end while a scraper holds a connection", async () => {
    const child = startModule(`
      import { subscribe } from "gramscope";
      import { prometheus, serveMetrics } from "gramscope/prometheus";
      subscribe(prometheus());
      console.log((await serveMetrics({ port: 0 })).url);
      process.stdin.resume();
    `);
    const [, port] = await child.waitFor(/^http:\/\/127\.0\.0\.1:(\d+)\n/m);
    const socket = connect(Number(port), "127.0.0.1").on("error", () => {});
    onTestFinished(() => void socket.destroy());
    // The second request never ends, so no idle timeout closes the connection.
    socket.write("GET /metrics HTTP/1.1\r\nHost: a\r\n\r\nGET /metrics HTTP/1.1\r\n");
    await once(socket, "data");
    const keepBusy = setInterval(() => socket.write("X-More: 1\r\n"), 500);
    onTestFinished(() => clearInterval(keepBusy));

    child.process.stdin.end();
    expect(await child.exited).toMatchObject({ code: 0, stderr: "" });
  });
});

describe("/healthz", () => {
  test("is 200 only while there are bots and all are ready", async () => {
    // A process of its own, since every bot in the process counts.
    const child = startModule(`
      import { createPublisher } from "gramscope";
      import { serveMetrics } from "gramscope/prometheus";
      const { url } = await serveMetrics({ port: 0 });
      const answers = [];
      const ask = async (query = "") => {
        const response = await fetch(url + "/healthz" + query);
        answers.push([response.status, await response.json()]);
      };
      await ask();
      const [a, b] = ["a", "b"].map((name) => createPublisher({ token: "1:test", name }));
      a.start("webhook").ready();
      await ask();
      b.start("polling").ready();
      await ask();
      b.run.fail({ error_code: 409 });
      await ask();
      await ask("?bot=a");
      await ask("?bot=nobody");
      a.run.stop();
      console.log(JSON.stringify(answers));
    `);
    const a = { state: "ready" };
    expect(JSON.parse((await child.exited).stdout)).toEqual([
      [503, { ok: false, bots: {} }],
      [503, { ok: false, bots: { a, b: { state: "starting" } } }],
      [200, { ok: true, bots: { a, b: { state: "ready" } } }],
      [503, { ok: false, bots: { a, b: { state: "stopped", cause: "conflict" } } }],
      [200, { ok: true, bots: { a } }],
      [503, { ok: false, bots: {} }],
    ]);
  });
});

describe("metricsHandler()", () => {
  test("serves both routes from the user's server and passes on the rest", async () => {
    const handler = metricsHandler({ registry: watch().registry });
    const { url } = await serve((request, response) =>
      handler(request, response, () => response.end("mine")),
    );
    plainBot("hosted").handle();

    expect(parse(await (await fetch(`${url}/metrics`)).text()).value("updates_total")).toBe(1);
    expect((await fetch(`${url}/healthz?bot=hosted`)).status).toBe(200);
    for (const path of ["/", "/webhook", "/metrics/more"])
      expect(await (await fetch(url + path, { method: "POST" })).text()).toBe("mine");
  });
});
