import { hasSubscribers } from "node:diagnostics_channel";
import { trace } from "@opentelemetry/api";
import { span } from "gramscope";
import { reportErrors } from "gramscope/errors";
import { logs } from "gramscope/logs";
import { opentelemetry } from "gramscope/opentelemetry";
import { expect, onTestFinished, test, vi } from "vitest";
import { hasAsyncContext } from "../../src/core/events/async-storage.js";
import { screen } from "../subscribers/logs/support.js";
import { idOf, registerSdk } from "../subscribers/opentelemetry/support.js";
import { watch } from "../subscribers/prometheus/scrape.js";
import { aBot, backEnd, fetchText } from "./support.js";

// First, since span() turns the async context on for good.
test("metrics need no async context until a call is made, and never name a host", async () => {
  const { url } = await backEnd();
  const { name, handle } = aBot();
  const { scrape, registry } = watch({}, name);
  await handle(async () => {});
  expect(hasAsyncContext()).toBe(false);

  await handle(() => fetchText(url).then(() => fetchText(`${url}/status/500`)));
  await handle(() => span("think", () => fetchText(url)));
  const counts = (await scrape()).all("operation_duration_seconds_count");
  expect(counts.map(({ labels, value }) => [labels.kind, labels.name, labels.outcome, value])).toEqual([
    ["http", "GET", "ok", 2],
    ["http", "GET", "error", 1],
    ["custom", "think", "ok", 1],
  ]);
  expect(await registry.metrics()).not.toContain("127.0.0.1");
});

/** Stops the monotonic clock, and gives the function that moves it on. */
function stoppedClock() {
  let now = Math.ceil(performance.now());
  const clock = vi.spyOn(performance, "now").mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  return (ms) => {
    now += ms;
  };
}

test("a slow update's log line says where the time went, and any line counts the failed calls", async () => {
  const pass = stoppedClock();
  const { url } = await backEnd((request, response) => {
    pass(Number(request.url.slice(1)));
    response.writeHead(500).end();
  });
  const { handle, hear, publisher } = aBot();
  const output = screen();
  hear(logs({ stream: output.stream, format: "json" }));
  const ask = (ms) => async () => {
    span("query", () => pass(200), { kind: "db" });
    await fetchText(`${url}/${ms}`);
    pass(30);
    await publisher.request({ method: "sendMessage" }, async () => ({ ok: true, result: pass(70) }));
  };
  await handle(ask(3000));
  await handle(ask(10));

  const [slow, quick] = output.lines().filter(({ event }) => event === "update.stop");
  expect(slow).toMatchObject({ duration: 3300, telegramTime: 70, httpTime: 3000, dbTime: 200, restTime: 30 });
  expect(quick).toMatchObject({ duration: 310, failedOperations: 1 });
  expect(quick).not.toHaveProperty("httpTime");
});

test("a log of warnings and a trace do not listen to clients", () => {
  registerSdk();
  const { handle, hear } = aBot();
  hear([logs({ stream: screen().stream, level: "warn" }), opentelemetry()]);
  handle(() => {});
  expect(hasSubscribers("undici:request:trailers")).toBe(false);
});

test("span() is a span of the trace, round the user's own, and a client's call is none", async () => {
  const sdk = registerSdk();
  const { url } = await backEnd();
  const { handle, hear } = aBot();
  hear([opentelemetry(), { "operation.stop"() {} }]);
  await handle(() =>
    span("think", async () => {
      await fetchText(url);
      trace.getTracer("app").startSpan("own").end();
    }),
  );
  const [own, think, handler, ...others] = sdk.spans.filter(({ name }) => !name.includes(".init"));
  expect([own, think, handler, ...others].map(({ name }) => name)).toEqual([
    "own",
    "telegram.operation think",
    "telegram.handler ask",
    "telegram.update message",
  ]);
  expect([own, think].map((one) => one.parentSpanContext.spanId)).toEqual([think, handler].map(idOf));
});

test.each([false, true])("a report lists operations, with includeContent %s", async (includeContent) => {
  const { url, host } = await backEnd();
  const { handle, hear } = aBot();
  const reports = [];
  hear(reportErrors((report) => void reports.push(report), { includeContent }));
  const fail = async () => {
    await span("think", () => fetchText(`${url}/status/401?key=private`));
    throw new Error("no answer from the model");
  };
  await handle(fail).catch(() => {});
  await handle(fail, { text: url }).catch(() => {});

  await expect.poll(() => reports).toHaveLength(2);
  expect(reports[0].breadcrumbs).toMatchObject([
    { kind: "http", method: "GET", host, status: 401, ok: false },
    { kind: "custom", method: "think", ok: true },
  ]);
  expect(JSON.stringify(reports[0])).not.toContain("key=");
  expect(reports[1].breadcrumbs[0].host).toBe(includeContent ? host : undefined);
});
