import { channels } from "gramscope";
import { logs } from "gramscope/logs";
import { pino } from "pino";
import { expect, onTestFinished, test, vi } from "vitest";
import { anUpdate, subscribed } from "../../core/support.js";
import { gate } from "../../support/changes.js";
import { heardBy, logged, refusal, screen } from "./support.js";

// Above `debug`, the logs do not hear a middleware that goes well. Nothing else may show that.

vi.mock("../../../src/util/host/runtime.js", async (original) => ({
  ...(await original()),
  onWorkers: true,
}));

const pass = (publisher, name) =>
  publisher.update(anUpdate(), (scope) => scope.middleware(name, vi.fn(), (next) => next()));

test("a refusal in a middleware that outlasts its update is logged at that middleware's end", async () => {
  const { publisher, saying } = logged();
  const { open, opened } = gate();
  let middleware;
  publisher.update(anUpdate(), (scope) => {
    middleware = scope.middleware("slow", vi.fn(), async () => {
      await opened;
      publisher.request({ method: "getChat" }, () => refusal(400));
    });
  });
  open();
  await middleware;
  expect(saying("request refused")).toHaveLength(1);
  await expect.poll(() => channels.middleware.asyncEnd.hasSubscribers).toBe(false);
});

test("at the level debug, the subscriber's own method writes a middleware's line", () => {
  const { stream, lines } = screen();
  const subscriber = logs({ stream, level: "debug" });
  pass(heardBy(subscriber).publisher, "told");
  pass(heardBy({ ...subscriber, "middleware.stop": undefined }).publisher, "silenced");
  expect(lines().flatMap((line) => line.middleware ?? [])).toEqual(["told"]);
});

test("one subscriber that follows a logger serves two bots, and goes on for one", () => {
  const { stream, lines } = screen();
  const subscriber = logs({ logger: pino({ level: "debug" }, stream) });
  const [first, second] = [heardBy(subscriber), heardBy(subscriber, { token: "42:another" })];
  pass(first.publisher, "first");
  first.unsubscribe();
  pass(first.publisher, "unheard");
  pass(second.publisher, "second");
  expect(lines().flatMap((line) => line.middleware ?? [])).toEqual(["first", "second"]);
});

test("a Worker that subscribes again and again is warned once, of the subscriber that it made", () => {
  const warnings = vi.spyOn(console, "warn").mockImplementation(() => {});
  onTestFinished(() => warnings.mockRestore());
  const logger = pino({ level: "debug" }, screen().stream);
  for (let request = 0; request < 4; request++) subscribed(logs({ logger }));
  pass(heardBy({}).publisher, "auth");
  expect(warnings.mock.calls.map(([message]) => message)).toEqual([expect.stringContaining('"logs" has')]);
});
