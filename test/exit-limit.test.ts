import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { describe, expect, onTestFinished, test } from "vitest";
import { trackers } from "./subscribers/errors/trackers.js";
import { startModule } from "./support/child.js";
import { startReceiver } from "./support/receiver.js";
import { fakeTelegram } from "./support/telegram.js";

// Nothing here is timed. Every timeout that can be set lies far beyond the test's, so to exit at all is to pass.

const HOUR = "3600000";
const TOKEN = "123456:AAHdqTcvCH1vGWJxfSeofSAs0K5PALDsaw0";

const PRELUDE = `
  import { botApi, captureError, flush, instrument, subscribe } from "gramscope";
  import * as errors from "gramscope/errors";
  import { Bot } from "grammy";
  const { RECEIVER, BOT_API_ROOT: apiRoot, BOT_TOKEN: token } = process.env;
`;

const OTLP = `
  const otel = await import("gramscope/opentelemetry");
  const sdk = await otel.startSdk();
  subscribe([otel.opentelemetry(), otel.otelMetrics(), otel.otelLogs()]);
`;

const HEARTBEAT = `subscribe((await import("gramscope/notify")).heartbeat({ url: RECEIVER }));`;

const tracker = (name, options = "{}") => `
  const { clients } = await import("./test/subscribers/errors/clients.js");
  const { client } = await clients["${name}"]({ sendClientReports: true, timeout: ${HOUR} });
  subscribe(errors.${trackers[name].reporter}(client, ${options}));
`;

const environment = (url, apiRoot = url) => ({
  RECEIVER: url,
  BOT_API_ROOT: apiRoot,
  BOT_TOKEN: TOKEN,
  OTEL_EXPORTER_OTLP_ENDPOINT: url,
  OTEL_EXPORTER_OTLP_PROTOCOL: "http/json",
  OTEL_EXPORTER_OTLP_TIMEOUT: HOUR,
  OTEL_BSP_EXPORT_TIMEOUT: HOUR,
  OTEL_BLRP_EXPORT_TIMEOUT: HOUR,
  OTEL_NODE_RESOURCE_DETECTORS: "none",
});

const run = (code, url, env = {}) => startModule(PRELUDE + code, { env: { ...environment(url), ...env } });
const warningsIn = (stderr) => stderr.match(/(?<=GramscopeWarning: ).*/g) ?? [];
const lossOf = (what) => [expect.stringContaining(`The process ended with no answer to ${what}`)];

/** A polling bot that has handled one update with an error. `stop` sends SIGTERM, and gives the process's end. */
async function startBot(setup, url, env = {}) {
  const telegram = await fakeTelegram();
  const source = `${setup}
    const bot = new Bot(token, { client: { apiRoot } });
    instrument(bot);
    bot.on("message", () => { throw new Error("broken"); });
    bot.catch(() => console.log("handled"));
    process.on("SIGTERM", () => bot.stop());
    bot.start();
  `;
  const child = run(source, url, { BOT_API_ROOT: telegram.apiRoot, BOT_TOKEN: telegram.token, ...env });
  await telegram.pushUpdate(
    { message: { message_id: 1, date: 1, chat: { id: 1, type: "private" }, text: "hello" } },
    { wait: false },
  );
  await child.waitFor(/handled/);
  return {
    ...child,
    async stop() {
      child.process.kill("SIGTERM");
      const { code, stderr } = await child.exited;
      return { code, warnings: warningsIn(stderr) };
    },
  };
}

/** Accepts connections, and never writes a byte. */
async function silentPeer(scheme = "http") {
  const sockets: Socket[] = [];
  const server = createServer((socket) => sockets.push(socket.on("error", () => {})));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  const url = `${scheme}://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { url, reached: once(server, "connection") };
}

/** A frozen server with a full backlog, so that a connect hangs. */
async function unreachablePeer() {
  const [, port] = await startModule(`
    import { createServer } from "node:net";
    const server = createServer().listen({ port: 0, host: "127.0.0.1", backlog: 1 }, () => {
      console.log("port", server.address().port);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
    });
  `).waitFor(/port (\d+)\n/);
  const sockets = Array.from({ length: 4 }, () => connect(Number(port), "127.0.0.1").on("error", () => {}));
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
  });
  await once(sockets[0], "connect");
  return { url: `http://127.0.0.1:${port}` };
}

test.each([
  [
    "is one event, and is printed though it was heard",
    "[]",
    "not_sent\n",
    lossOf("a report of reportErrors()"),
  ],
  ["can be ignored by its code", '["not_sent"]', "", []],
])("the warning of a report with no answer %s", async (_, ignored, heard, printed) => {
  const source = `
    instrument(new Bot(token, { client: { apiRoot } }), { ignoreWarnings: ${ignored} });
    subscribe([errors.reportErrors(() => new Promise(() => {}), { exitTimeout: 1 }), { warning: ({ code }) => console.log(code) }]);
    captureError(new Error("broken"));
  `;
  const { stdout, stderr } = await run(source, (await silentPeer()).url).exited;
  expect(stdout).toBe(heard);
  expect(warningsIn(stderr)).toEqual(printed);
});

describe.each(Object.keys(trackers))("%s", (name) => {
  test("that never answers lets a stopped bot end, with one warning", async () => {
    const peer = await silentPeer();
    const bot = await startBot(tracker(name), peer.url);
    await peer.reached;
    expect(await bot.stop()).toEqual({
      code: 0,
      warnings: lossOf(`a report of ${trackers[name].reporter}()`),
    });
  });

  test("gets a report that was made as the process ran out of work", async () => {
    const status = name === "Honeybadger" ? 201 : 200;
    const receiver = await startReceiver((response) => response.writeHead(status).end("{}"));
    const source = `${tracker(name, "{ exitTimeout: 25_000 }")}
      instrument(new Bot(token, { client: { apiRoot } }));
      captureError(new Error("first"));
      process.once("beforeExit", () => captureError(new Error("last")));
    `;
    expect(await run(source, receiver.url).exited).toMatchObject({ code: 0, stderr: "" });
    expect(receiver.requests.flatMap(({ body }) => trackers[name].read(body))).toHaveLength(2);
  });
});

test.each(["Sentry 11", "Sentry 10"])(
  "%s holds a process by itself, for what it sends unasked",
  async (name) => {
    const peer = await silentPeer();
    const source = `
    const { clients } = await import("./test/subscribers/errors/clients.js");
    const { client } = await clients["${name}"]({ sendClientReports: true, beforeSend: () => null });
    client.captureException(new Error("discarded, and counted in a client report"));
    process.on("SIGTERM", () => console.log(process.getActiveResourcesInfo()));
  `;
    const child = startModule(source, { env: environment(peer.url) });
    await peer.reached;
    child.process.kill("SIGTERM");
    expect((await child.waitFor(/\[.*\]/s))[0]).toContain("TCPSocketWrap");
  },
);

describe("startSdk()", () => {
  const LOST = { code: 0, warnings: lossOf("the last export of OpenTelemetry") };

  test.each([
    ["a collector that never answers", () => silentPeer(), {}],
    ["a TLS handshake that hangs", () => silentPeer("https"), {}],
    ["gRPC that is never answered", () => silentPeer(), { OTEL_EXPORTER_OTLP_PROTOCOL: "grpc" }],
    [
      "a collector that asks for a retry",
      () => startReceiver((to) => to.writeHead(503, { "retry-after": 600 }).end()),
      {},
    ],
  ])("lets a stopped bot end despite %s", async (_, startPeer, env) => {
    const bot = await startBot(OTLP, (await startPeer()).url, env);
    expect(await bot.stop()).toEqual(LOST);
  });

  test("lets it end with exports in flight that the SDK's timers began", async () => {
    const receiver = await startReceiver(() => {});
    const env = {
      OTEL_BSP_SCHEDULE_DELAY: "1",
      OTEL_BLRP_SCHEDULE_DELAY: "1",
      OTEL_METRIC_EXPORT_INTERVAL: "200",
      OTEL_METRIC_EXPORT_TIMEOUT: "200",
    };
    const bot = await startBot(OTLP, receiver.url, env);
    await receiver.until(() => new Set(receiver.requests.map(({ path }) => path)).size === 3);
    const { code, warnings } = await bot.stop();
    expect({ code, warnings: warnings.slice(-1) }).toEqual(LOST);
  });

  test("sends every signal to a healthy collector, and says nothing", async () => {
    const receiver = await startReceiver();
    const patient = "subscribe({ exitTimeout: 25_000, flush: () => true });";
    const bot = await startBot(OTLP + patient, receiver.url);
    expect(await bot.stop()).toEqual({ code: 0, warnings: [] });
    expect(new Set(receiver.requests.map(({ path }) => path))).toEqual(
      new Set(["/v1/traces", "/v1/metrics", "/v1/logs"]),
    );
  });

  test("answers flush() and shutdown() though the collector does not", async () => {
    const source = `${OTLP}
      instrument(new Bot(token, { client: { apiRoot } }));
      captureError(new Error("broken"));
      console.log(await flush(50));
      await sdk.shutdown();
      console.log("shut down");
    `;
    const { code, stdout, stderr } = await run(source, (await silentPeer()).url).exited;
    expect({ code, stdout }).toEqual({ code: 0, stdout: "false\nshut down\n" });
    expect(stderr).toContain("could not send its last data (no answer in 2 s)");
  });

  test("tells of a 401 on metrics alone, though process.exit() follows the flush", async () => {
    const receiver = await startReceiver((to, { path }) =>
      to.writeHead(path === "/v1/metrics" ? 401 : 200).end("{}"),
    );
    const source = `${OTLP}
      instrument(new Bot(token, { client: { apiRoot } }));
      captureError(new Error("broken"));
      console.log(await flush(25_000));
      process.exit();
    `;
    const { stdout, stderr } = await run(source, receiver.url).exited;
    expect(stdout).toBe("false\n");
    expect(warningsIn(stderr)).toEqual([expect.stringContaining("Unauthorized")]);
  });
});

test.each(["http", "https"])(
  "a ping of heartbeat() over %s that hangs is given up, and said",
  async (scheme) => {
    const peer = await silentPeer(scheme);
    const bot = await startBot(HEARTBEAT, peer.url);
    await peer.reached;
    expect(await bot.stop()).toEqual({ code: 0, warnings: lossOf("a ping of heartbeat()") });
  },
);

test.each([
  ["", ""],
  [
    ", also where a timer ends a little before the clock says so",
    "const now = performance.now.bind(performance); performance.now = () => now() * 0.95;",
  ],
])("all subscribers share one wait and one warning%s", async (_, clock) => {
  const { url } = await silentPeer();
  const count = `let idle = 0; process.on("beforeExit", () => idle++).on("exit", () => console.log("idle", idle));`;
  const bot = await startBot(clock + tracker("Bugsnag") + OTLP + count, url);
  expect(await bot.stop()).toEqual({
    code: 0,
    warnings: lossOf("a report of bugsnag(), the last export of OpenTelemetry"),
  });
  expect(bot.output.stdout).toContain("idle 2\n");
});

test.each([
  ["a tracker", tracker("Bugsnag")],
  ["a collector", OTLP],
])("a connect to %s that hangs lets a stopped bot end, with a warning", async (_, setup) => {
  const bot = await startBot(setup, (await unreachablePeer()).url);
  const { code, warnings } = await bot.stop();
  expect(code).toBe(0);
  expect(warnings).not.toEqual([]);
});

describe("botApi()", () => {
  test.each([
    ["no answer", () => silentPeer()],
    ["a TLS handshake that hangs", () => silentPeer("https")],
    ["a connect that hangs", unreachablePeer],
  ])("in the background keeps no process alive, with %s", async (_, startPeer) => {
    const source = `botApi({ token, apiRoot, background: true })("getMe", {}, ${HOUR}).catch((error) => console.log(error.message));`;
    const { code, stdout } = await run(source, (await startPeer()).url).exited;
    expect(code).toBe(0);
    // That would be the connect timeout of `fetch` itself.
    expect(stdout).not.toContain("TIMEOUT");
  });

  test("otherwise gets its answer, also on a connection that background work has used", async () => {
    const ports = new Set();
    const receiver = await startReceiver((response, { path }) => {
      ports.add(response.socket?.remotePort);
      if (!path.endsWith("hang")) setTimeout(() => response.end('{"ok":true}'), 100);
    });
    const source = `
      const background = botApi({ token, apiRoot, background: true });
      const alive = setInterval(() => {}, 1000);
      background("hang", {}, ${HOUR});
      await background("getMe");
      clearInterval(alive);
      await new Promise(setImmediate);
      console.log((await botApi({ token, apiRoot })("getMe")).ok);
      await new Promise(setImmediate);
      background("hang", {}, ${HOUR});
    `;
    expect(await run(source, receiver.url).exited).toMatchObject({ code: 0, stdout: "true\n", stderr: "" });
    expect(ports.size).toBe(2);
  });
});

test("a timer and a socket that a report began, and that outlive it, keep the process alive again", async () => {
  const source = `
    import { connect } from "node:net";
    let timer, socket;
    subscribe(errors.reportErrors(() => new Promise((resolve) => {
      timer = setInterval(() => {}, 1000);
      socket = connect(new URL(RECEIVER).port, "127.0.0.1", resolve);
    })));
    instrument(new Bot(token, { client: { apiRoot } }));
    captureError(new Error("broken"));
    await flush(25_000);
    console.log(timer.hasRef(), process.getActiveResourcesInfo().includes("TCPSocketWrap"));
    process.exit();
  `;
  expect((await run(source, (await silentPeer()).url).exited).stdout).toBe("true true\n");
});

test.each([
  ["grammY", "new Bot(token, { client: { apiRoot } })"],
  ["Telegraf", `new (await import("telegraf")).Telegraf(token, { telegram: { apiRoot } })`],
  ["GramIO", `new (await import("gramio")).Bot(token, { api: { baseURL: apiRoot + "/bot" } })`],
  ["node-telegram-bot-api 2", `new (await import("node-telegram-bot-api")).Bot(token, { apiRoot })`],
  ["node-telegram-bot-api 1", `new (await import("ntba-1")).default(token, { baseApiUrl: apiRoot })`],
  ["node-telegram-bot-api 0.6x", `new (await import("ntba-0")).default(token, { baseApiUrl: apiRoot })`],
])("the webhook probe of %s does not hold a bot that has closed its server", async (_, bot) => {
  const receiver = await startReceiver(() => {});
  const source = `
    const server = (await import("node:http")).createServer().listen(0, "127.0.0.1");
    process.once("SIGTERM", () => server.close());
    globalThis.bot = ${bot};
    subscribe({ "request.exception": () => console.log("it waited for the probe's timeout") });
    instrument(bot, { probeWebhook: true });
  `;
  const child = run(source, receiver.url);
  await receiver.until(() => receiver.requests.length > 0);
  child.process.kill("SIGTERM");
  expect(await child.exited).toMatchObject({ code: 0, stdout: "", stderr: "" });
});

test.each([
  ["the inspector", `(await import("gramscope/inspector")).serveInspector({ port: 0 })`],
  ["the metrics server", `(await import("gramscope/prometheus")).serveMetrics({ port: 0 })`],
])("a client of %s that reads nothing lets a stopped bot end", async (_, serve) => {
  const setup = `
    console.log("port", new URL((await ${serve}).url).port);
    setInterval(() => process.getActiveResourcesInfo().some((name) => /Write/.test(name)) && console.log("full"), 50).unref();
  `;
  const bot = await startBot(setup, (await silentPeer()).url);
  const [, port] = await bot.waitFor(/port (\d+)\n/);
  const client = connect(Number(port), "127.0.0.1")
    .on("error", () => {})
    .pause();
  onTestFinished(() => void client.destroy());
  client.write(`GET / HTTP/1.1\r\nHost: 127.0.0.1:${port}\r\n\r\n`.repeat(1000));
  await bot.waitFor(/full/);
  expect(await bot.stop()).toEqual({ code: 0, warnings: [] });
});
