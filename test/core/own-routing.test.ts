import { setImmediate as nextTurn } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { captureError, createPublisher, current, detach, flush, traced } from "gramscope";
import { expect, onTestFinished, test, vi } from "vitest";
import { gate } from "../support/changes.js";
import { anUpdate, heardPublisher, subscribed, TOKEN } from "./support.js";

// This comes first, while nothing has turned the async context on.
test("the first traced() finds a lone update that began with the async context off", async () => {
  const ends = [];
  subscribed({ "update.stop": ({ handler }) => void ends.push(handler) });
  await createPublisher({ token: TOKEN }).update(anUpdate(), async () => {
    await Promise.resolve();
    traced("order", () => {});
  });
  expect(ends).toEqual(["order"]);
});

test("outside an update, traced() and detach() only run their work", async () => {
  const { heard } = heardPublisher();
  const error = new Error("boom");
  expect([traced("job", () => 1), await detach(async () => 2)]).toEqual([1, 2]);
  await expect(traced("job", () => Promise.reject(error))).rejects.toBe(error);
  expect(() => detach(() => JSON.parse("{"))).toThrow(SyntaxError);
  expect(heard).toEqual([]);
});

test("wrong arguments are named", () => {
  expect(() => traced("", () => {})).toThrow('traced(): the name must be a non-empty string, not "".');
  expect(() => traced("job", Promise.resolve())).toThrow("traced(): expected a function after the name");
  expect(() => detach(undefined)).toThrow("detach(): expected a function, not undefined.");
});

test("an error that is captured beside an update in progress is not given to it", async () => {
  const { publisher, of } = heardPublisher();
  heardPublisher();
  const done = gate();
  const handling = publisher.update(anUpdate(), () => done.opened);
  captureError("no connection");
  captureError("no connection");
  done.open();
  await handling;

  const stray = { bot: "unknown", culprit: true, errorMessage: "no connection" };
  expect(of("error.captured")).toMatchObject([stray, stray]);
  expect(of("error.captured")[0]).not.toHaveProperty("updateId");
  expect(of("update.stop")).toMatchObject([{ outcome: "handled" }]);
});

test("an error that is captured in what an update left running names the bot, and no update", async () => {
  const { name, publisher, of } = heardPublisher();
  const later = gate();
  let left;
  publisher.update(anUpdate(), () => {
    left = later.opened.then(() => traced("job", () => captureError(new Error("boom"))));
  });
  later.open();
  await left;
  expect(of("error.captured")).toMatchObject([{ bot: name }]);
  expect(of("error.captured")[0]).not.toHaveProperty("updateId");
  expect(of("handler.start")).toEqual([]);
});

test("an update that captures many errors tells each once, and keeps only the first", async () => {
  setFlagsFromString("--expose-gc");
  let told = 0;
  subscribed({ "error.captured": () => void told++, "update.exception": () => {} });
  const capture = () => {
    const error = new Error("blocked");
    captureError(error);
    captureError(error);
    return new WeakRef(error);
  };
  await createPublisher({ token: TOKEN }).update(anUpdate(), async () => {
    const errors = [capture(), capture(), capture()];
    await nextTurn();
    runInNewContext("gc")();
    expect(errors.map((error) => error.deref() !== undefined)).toEqual([true, false, false]);
  });
  expect(told).toBe(3);
});

test("detached work runs once even if a subscriber's hook fails", () => {
  const { publisher, of } = heardPublisher();
  subscribed({ name: "broken", "detach.wrap": () => JSON.parse("{") });
  const work = vi.fn(current);
  expect(publisher.update(anUpdate(), () => detach(work))).toBeUndefined();
  expect(work).toHaveBeenCalledOnce();
  expect(of("subscriber.error")).toMatchObject([{ subscriber: "broken", event: "detach.wrap" }]);
});

test.each([
  ["all is sent", async () => {}, true],
  ["one says that it could not", () => false, false],
  ["one rejects", () => Promise.reject(new Error("boom")), false],
  ["one hangs", () => new Promise(() => {}), false],
])("flush() asks every subscriber, and tells when %s", async (_, flushOne, expected) => {
  const spy = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  const other = vi.fn();
  const unsubscribe = subscribed([{ flush: flushOne }, { flush: other }]);
  expect(await flush(20)).toBe(expected);
  unsubscribe();
  expect(await flush("soon")).toBe(true);
  expect(other.mock.calls).toEqual([[20]]);
  expect(spy).toHaveBeenLastCalledWith(expect.stringContaining('not "soon"'), "GramscopeWarning");
});
