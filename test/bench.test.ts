import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { context, trace } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import { InMemorySpanExporter, SimpleSpanProcessor, TracerProvider } from "@opentelemetry/sdk-trace";
import { instrument, subscribe } from "gramscope";
import { opentelemetry } from "gramscope/opentelemetry";
import { expect, onTestFinished, test } from "vitest";
import { hooksByHand, tracing } from "../bench/by-hand.js";
import { outputs } from "../bench/outputs.js";
import { ratio } from "../bench/tables.js";
import { grammyBot, nthUpdate, stepsOf } from "../bench/workload.js";

const exporter = new InMemorySpanExporter();
const provider = new TracerProvider({ spanProcessors: [new SimpleSpanProcessor({ exporter })] });
context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
trace.setGlobalTracerProvider(provider);

/** How many spans and traces a bot's second update makes. */
async function countsOf(hooks) {
  const bot = grammyBot({ hooks });
  const handle = (update) => bot.handleUpdate(update);
  for (const n of [0, 1]) {
    exporter.reset();
    await (hooks.update?.(handle) ?? handle)(nthUpdate(n));
    await provider.forceFlush();
  }
  const spans = exporter.getFinishedSpans();
  return { spans: spans.length, traces: new Set(spans.map((span) => span.spanContext().traceId)).size };
}

test("the hand-written baseline makes as many spans as opentelemetry(), in one trace", async () => {
  const byHand = await countsOf(hooksByHand([tracing(trace.getTracer("bench"))]));
  onTestFinished(subscribe(opentelemetry()));
  expect(byHand).toEqual({ spans: stepsOf(), traces: 1 });
  expect(await countsOf({ prepare: instrument })).toEqual(byHand);
});

test.each(["logs", "metrics"])("the check of %s fails until an update has produced them", async (name) => {
  const { layer, check } = await outputs[name]({});
  const checkOne = async () => check({ updates: 1, steps: stepsOf() });
  const hooks = hooksByHand([layer]);
  const bot = grammyBot({ hooks });
  await expect(checkOne()).rejects.toThrow("are missing");
  await hooks.update((update) => bot.handleUpdate(update))(nthUpdate(0));
  await expect(checkOne()).resolves.toBeUndefined();
});

test("a ratio is the median of each round's own, with their range", () => {
  const rounds = [
    [30, 10],
    [20, 20],
    [80, 40],
  ];
  expect(ratio(rounds)).toBe("2.00× (1.00 to 3.00)");
});

test("an unknown table is refused, and the tables are listed", async () => {
  const run = promisify(execFile)(process.execPath, ["bench/main.js", "--only", "speed"]);
  await expect(run).rejects.toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/no table "speed".*stack\|frameworks/s),
  });
});
