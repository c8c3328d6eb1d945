import { faults, updates } from "gramscope/testing";
import { expect, test } from "vitest";
import { startModule } from "../support/child.js";
import { fakeTelegram } from "../support/telegram.js";
import { frameworksManifest } from "./driver.js";
import { entryOf } from "./drivers/node-telegram-bot-api-legacy.js";
import { eachDriver } from "./harness.js";

// HTTP instrumentation patches the whole process, so the bot gets one of its own. It prints each span
// at its start too, since a poll may never end.
const sdkWith = (processors: string) => `
  import { createRequire } from "node:module";
  import { context, trace } from "@opentelemetry/api";
  import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
  import { HttpInstrumentation } from "@opentelemetry/instrumentation-http";
  import { UndiciInstrumentation } from "@opentelemetry/instrumentation-undici";
  import { TracerProvider } from "@opentelemetry/sdk-trace";
  import { instrument, subscribe } from "gramscope";
  import { opentelemetry, redactSpans } from "gramscope/opentelemetry";

  const print = (span) => {
    const { ended, name, attributes, events, links, status } = span;
    const parent = span.parentSpanContext?.spanId;
    console.log(JSON.stringify({ ended, name, ...span.spanContext(), parent, attributes, events, links, status }));
  };
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  trace.setGlobalTracerProvider(new TracerProvider({ spanProcessors: [${processors}].concat({ onStart: print, onEnd: print }) }));
  new HttpInstrumentation();
  new UndiciInstrumentation();
  const load = createRequire(${JSON.stringify(frameworksManifest)});
  load("node:http");`;

/** Starts the driver's program inside an active span. `ping` resolves when that update's span has ended. */
async function startTraced(driver, subscribers, processors = "") {
  const telegram = await fakeTelegram();
  const { token, apiRoot } = telegram;
  const child = startModule(`${sdkWith(processors)}
    subscribe([${subscribers}]);
    const { token, apiRoot } = ${JSON.stringify({ token, apiRoot })};
    trace.getTracer("app").startActiveSpan("start-up", (span) => {
      ${driver.program}
      span.end();
    });`);
  let pings = 0;
  return {
    telegram,
    child,
    secret: token.split(":")[1],
    async ping() {
      await telegram.pushUpdate(updates.command("ping"), { wait: false });
      await child.waitFor(new RegExp(`(?:"ended":true,"name":"telegram.update [^]*?\\n[^]*?){${++pings}}`));
    },
    ended: (prefix) =>
      (child.output.stdout.match(/^{"ended":true.*\n/gm) ?? [])
        .map((line) => JSON.parse(line))
        .filter(({ name }) => name.startsWith(prefix)),
  };
}

eachDriver((driver) => {
  test("HTTP instrumentation by itself records the token", async () => {
    const { child, secret } = await startTraced(driver, "{ health() {} }");
    const [line] = await child.waitFor(/^.*getUpdates.*\n/m);
    expect(line).toContain(secret);
  });

  test("each update is a trace of its own, with the request under its handler and no token", async () => {
    const { telegram, child, secret, ping, ended } = await startTraced(driver, "opentelemetry()");
    await ping();
    await ping();
    // The error of a broken connection tends to quote the URL.
    telegram.stub("sendMessage", faults.reset());
    await ping();

    const roots = ended("telegram.update ");
    expect(roots.map(({ parent }) => parent)).toEqual([undefined, undefined, undefined]);
    expect(new Set([...ended("start-up"), ...roots].map(({ traceId }) => traceId)).size).toBe(4);

    const handlers = ended("telegram.handler ");
    expect(handlers).toMatchObject(roots.map(({ traceId, spanId }) => ({ traceId, parent: spanId })));
    expect(handlers.map(({ events }) => events.map(({ name }) => name))).toEqual([[], [], ["exception"]]);
    // A framework may try the broken call again.
    const parents = new Set(ended("telegram.request sendMessage").map(({ parent }) => parent));
    expect([...parents]).toEqual(handlers.map(({ spanId }) => spanId));

    expect(child.output.stdout).not.toContain(secret);
  });
});

test("redactSpans() covers the poll that node-telegram-bot-api 0.6x makes before `instrument`", async () => {
  const program = `
    const TelegramBot = load(${JSON.stringify(entryOf("ntba-0"))});
    instrument(new TelegramBot(token, { baseApiUrl: apiRoot, polling: true }));`;
  const { secret, ping, ended } = await startTraced({ program }, "opentelemetry()", "redactSpans()");
  await ping();
  expect(JSON.stringify(ended("POST"))).toContain(":[REDACTED]/getUpdates");
  expect(JSON.stringify(ended(""))).not.toContain(secret);
});
