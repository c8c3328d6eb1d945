import { describe, expect, it } from "vitest";
import { startModule, startNode } from "../../support/child.js";
import { serve, startReceiver } from "../../support/receiver.js";
import { fakeTelegram } from "../../support/telegram.js";
import { receivedMetrics } from "./received.js";
import { ancestry, command, exportingTo, receivedSpans, secretOf } from "./support.js";

const token = `123456:${"Secret-_".repeat(5)}`;

const PRELUDE = `
  import { createPublisher, flush, instrument, subscribe } from "gramscope";
  import { opentelemetry, otelMetrics, startSdk } from "gramscope/opentelemetry";
  subscribe(opentelemetry());
  const publisher = createPublisher({ token: "${token}" });
  let id = 0;
  const handle = () => publisher.update({ update_id: ++id, message: {} }, (update) => update.handler("echo", () => {}));
`;

const updatesIn = (receiver) =>
  receivedSpans(receiver).filter(({ name }) => name === "telegram.update message");

describe("startSdk()", () => {
  it("sends a grammY bot's trace, and nothing else, when the process ends by itself", async () => {
    const receiver = await startReceiver();
    const telegram = await fakeTelegram();
    const source = `${PRELUDE}
      import { metrics } from "@opentelemetry/api";
      import { Bot } from "grammy";
      await startSdk();
      metrics.getMeter("shop").createCounter("orders").add(1);
      const bot = instrument(new Bot(process.argv[1], { client: { apiRoot: "${telegram.apiRoot}" } }));
      bot.command("start", (ctx) => ctx.reply("hi"));
      await bot.init();
      await bot.handleUpdate(${JSON.stringify(command(1))});
      console.log(process.env.OTEL_METRICS_EXPORTER, process.argv[1]);
      process.exitCode = 3;
    `;
    const env = {
      ...exportingTo(receiver.url),
      OTEL_SERVICE_NAME: "shop",
      OTEL_NODE_RESOURCE_DETECTORS: "env,process",
    };
    const args = ["--input-type=module", "--eval", source, telegram.token];
    const ended = await startNode(args, { env }).exited;

    expect(ended).toMatchObject({ code: 3, stderr: "", stdout: `undefined ${telegram.token}\n` });
    const spans = receivedSpans(receiver);
    const reply = spans.find(({ name }) => name === "telegram.request sendMessage");
    expect(ancestry(reply, spans).map(({ service, name }) => `${service}: ${name}`)).toEqual([
      "shop: telegram.update message",
      "shop: telegram.handler command:start",
      "shop: telegram.request sendMessage",
    ]);
    expect(receiver.requests.map(({ path }) => path)).toEqual(["/v1/traces"]);
    expect(receiver.requests[0].body).toContain("process.command_args");
    // One is an argument of the program, and the other stands in an argument of Node's.
    for (const given of [telegram.token, token])
      expect(receiver.requests[0].body).not.toContain(secretOf(given));
  });

  it("exports metrics when asked, starts once, and can start again after a shutdown", async () => {
    const receiver = await startReceiver();
    const source = `${PRELUDE}
      import { metrics } from "@opentelemetry/api";
      const sdk = await startSdk();
      console.log(sdk === (await startSdk()));
      metrics.getMeter("shop").createCounter("orders").add(1);
      handle();
      await Promise.all([sdk.shutdown(), sdk.shutdown()]);
      const next = await startSdk();
      handle();
      await next.shutdown();
      process.exit();
    `;
    const env = { ...exportingTo(receiver.url), OTEL_METRICS_EXPORTER: "otlp" };

    expect(await startModule(source, { env }).exited).toMatchObject({ code: 0, stdout: "true\n" });
    expect(updatesIn(receiver)).toHaveLength(2);
    expect(receiver.requests.map(({ path }) => path)).toContain("/v1/metrics");
  });

  it.each([
    ["before", "subscribe(otelMetrics()); await startSdk();"],
    ["after", "await startSdk(); subscribe(otelMetrics());"],
  ])(
    "sends spans and metrics at each flush, with otelMetrics() %s it and no prom-client",
    async (_, setUp) => {
      const receiver = await startReceiver();
      const source = `${PRELUDE}
      import { createRequire } from "node:module";
      ${setUp}
      for (let call = 0; call < 3; call++) {
        handle();
        console.log(await flush(20_000));
      }
      console.log(Object.keys(createRequire(import.meta.url).cache).some((file) => file.includes("prom-client")));
      process.exit();
    `;
      const ended = await startModule(source, { env: exportingTo(receiver.url) }).exited;

      expect(ended).toMatchObject({ code: 0, stderr: "", stdout: "true\ntrue\ntrue\nfalse\n" });
      expect(updatesIn(receiver)).toHaveLength(3);
      expect(receivedMetrics(receiver).map(({ total }) => total("updates_total"))).toEqual([1, 2, 3]);
    },
  );

  it("goes on after the process has run out of work, as between two calls of a function", async () => {
    const receiver = await startReceiver();
    const source = `${PRELUDE}
      await startSdk();
      subscribe(otelMetrics());
      handle();
      process.once("beforeExit", () => setTimeout(handle, 100));
    `;
    const ended = await startModule(source, { env: exportingTo(receiver.url) }).exited;

    expect(ended).toMatchObject({ code: 0, stderr: "" });
    expect(updatesIn(receiver)).toHaveLength(2);
    expect(receivedMetrics(receiver).map(({ total }) => total("updates_total"))).toEqual([1, 2]);
  });

  it("leaves alone an SDK that is running, and leaves signals as they were", async () => {
    const receiver = await startReceiver();
    const source = `${PRELUDE}
      import { NodeSDK } from "@opentelemetry/sdk-node";
      await (await startSdk()).shutdown();
      const own = new NodeSDK();
      own.start();
      await (await startSdk()).shutdown();
      handle();
      await own.shutdown();
      setInterval(() => {}, 1000);
      console.log("running");
    `;
    const child = startModule(source, { env: exportingTo(receiver.url) });
    await child.waitFor(/running/);
    child.process.kill("SIGTERM");

    expect((await child.exited).signal).toBe("SIGTERM");
    expect(updatesIn(receiver)).toHaveLength(1);
  });
});

describe("a dead collector", () => {
  it("costs a warning at exit, and not the exit code", async () => {
    const { url } = await serve((request) => request.socket.destroy());
    const env = { ...exportingTo(url), OTEL_EXPORTER_OTLP_TIMEOUT: "200" };
    const { code, stderr } = await startModule(`${PRELUDE} await startSdk(); handle();`, { env }).exited;

    expect(code).toBe(0);
    expect(stderr).toMatch(/GramscopeWarning: OpenTelemetry could not send its last data \(.+\)/);
  });

  it("or one that refuses the key gives one warning, and a flush that is false", async () => {
    const receiver = await startReceiver((response) => response.writeHead(401).end());
    const source = `${PRELUDE}
      await startSdk();
      subscribe(otelMetrics());
      for (let call = 0; call < 2; call++) {
        handle();
        console.log(await flush(20_000));
      }
      process.exit();
    `;
    const { stdout, stderr } = await startModule(source, { env: exportingTo(receiver.url) }).exited;

    expect(stdout).toBe("false\nfalse\n");
    expect(stderr.match(/could not send.*/g)).toEqual([expect.stringMatching(/Unauthorized.*OTLP_HEADERS/)]);
  });

  it("that never answers holds up no update and grows no heap", async () => {
    const receiver = await startReceiver(() => {});
    const source = `${PRELUDE}
      await startSdk();
      async function heapAfter(updates) {
        for (let i = 0; i < updates; i++) {
          handle();
          if (i % 100 === 0) await new Promise(setImmediate);
        }
        gc();
        return process.memoryUsage().heapUsed;
      }
      await heapAfter(1000);
      await new Promise((resolve) => process.stdin.once("data", resolve));
      const warm = await heapAfter(11_000);
      console.log("grew", (await heapAfter(20_000)) - warm, "bytes");
    `;
    const env = { ...exportingTo(receiver.url), OTEL_EXPORTER_OTLP_TIMEOUT: "600000" };
    const child = startNode(["--expose-gc", "--input-type=module", "--eval", source], { env });
    await receiver.until(() => receiver.requests.length > 0);
    child.process.stdin.write("\n");

    // Keeping these spans would take tens of megabytes.
    const [, growth] = await child.waitFor(/grew (-?\d+) bytes/);
    expect(Number(growth)).toBeLessThan(2_000_000);
  });
});
