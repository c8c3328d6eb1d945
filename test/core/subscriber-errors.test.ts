import { createPublisher, subscribe } from "gramscope";
import { prometheus } from "gramscope/prometheus";
import { Registry } from "prom-client";
import { expect, it, onTestFinished, vi } from "vitest";
import { anUpdate, heardPublisher, subscribed, TOKEN } from "./support.js";

function processWarnings() {
  const spy = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return () => spy.mock.calls.map(([message]) => message);
}

const nextTurn = () => new Promise(setImmediate);
const broken = () => JSON.parse("broken");

it("a subscriber that hangs is announced after a minute, and one that is only slow is not", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => void vi.useRealTimers());
  const { name, publisher, of } = heardPublisher();
  const slow = () => new Promise((resolve) => setTimeout(resolve, 59_000));
  const hung = () => new Promise(() => {});
  subscribed(
    [
      { name: "slow", "update.stop": slow },
      { name: "hung", "update.stop": hung },
    ],
    { bot: name },
  );
  for (const id of [1, 2]) publisher.update(anUpdate(id), () => {});

  await vi.advanceTimersByTimeAsync(60_000);
  expect(of("subscriber.error")).toMatchObject([{ subscriber: "hung", event: "update.stop" }]);
  expect(of("warning")).toMatchObject([{ message: expect.stringContaining("has not settled for 60 s") }]);
});

it("a failure goes to the process when only another bot's warnings are heard", () => {
  const warnings = processWarnings();
  subscribed({ warning() {} }, { bot: "another" });
  subscribed({ name: "lonely", "update.stop": broken });
  createPublisher({ token: TOKEN }).update(anUpdate(), () => {});
  expect(warnings()).toEqual([expect.stringContaining('"lonely" failed on update.stop')]);
});

it("an attach that rejects and a detach that throws are shown, and the other subscribers still leave", async () => {
  const warnings = processWarnings();
  const heard = vi.fn();
  subscribe([
    { "update.stop": heard },
    { name: "late", attach: async () => broken() },
    { name: "clingy", attach: () => broken },
  ])();
  createPublisher({ token: TOKEN }).update(anUpdate(), () => {});
  await nextTurn();

  expect(heard).not.toHaveBeenCalled();
  expect(warnings().sort()).toEqual([
    expect.stringContaining('"clingy" failed to detach'),
    expect.stringContaining('"late" failed to attach'),
  ]);
});

it("a failure goes to the process when warnings are only counted", () => {
  const warnings = processWarnings();
  subscribed([prometheus({ registry: new Registry() }), { name: "uncounted", "update.stop": broken }]);
  createPublisher({ token: TOKEN }).update(anUpdate(), () => {});
  expect(warnings()).toEqual([expect.stringContaining('"uncounted" failed on update.stop')]);
});
