import { setImmediate as turn } from "node:timers/promises";
import { detach, span } from "gramscope";
import { expect, test } from "vitest";
import { SECRET, TOKEN } from "../core/support.js";
import { heardBot } from "./support.js";

test("times sync and async work, nests, and holds the requests made inside it", async () => {
  const { handle, hear, ended, publisher } = heardBot();
  const parents = [];
  hear({ "request.stop": ({ parent }) => void parents.push(parent.name) });
  const answer = await handle(() =>
    span("outer", async () => {
      await turn();
      await publisher.request({ method: "sendMessage" }, async () => ({ ok: true, result: {} }));
      return span("inner", () => 42, { kind: "db" });
    }),
  );
  expect(answer).toBe(42);
  expect(ended).toMatchObject([
    { name: "inner", kind: "db", automatic: false, ok: true, updateId: 1 },
    { name: "outer", kind: "custom", automatic: false, ok: true, updateId: 1 },
  ]);
  expect(ended.map(({ parent }) => parent.name ?? parent.span)).toEqual(["outer", "update"]);
  expect(parents).toEqual(["outer"]);
});

test("returns the very value, and starts nothing lazy", async () => {
  const { handle, ended } = heardBot();
  const cancellable = Object.assign(turn(), { cancel() {} });
  // biome-ignore lint/suspicious/noThenProperty: a query builder is such an object
  const lazy = { then: () => expect.unreachable("it was started") };
  await handle(async () => {
    for (const value of [cancellable, lazy, turn(), {}]) expect(span("value", () => value)).toBe(value);
    await turn();
  });
  expect(ended).toHaveLength(4);
});

test("leaves the update's handler and outcome alone, also when an error that the bot catches passes", async () => {
  const { publisher, hear, ended } = heardBot();
  const updates = [];
  hear({ "update.stop": (event) => void updates.push(event) });
  const error = Object.assign(new RangeError("no"), { code: "TOO_FAR" });
  await publisher.update({ update_id: 1, message: {} }, async (scope) => {
    await expect(span("lookUp", () => Promise.reject(error))).rejects.toBe(error);
    scope.passedThrough();
  });
  expect(ended).toMatchObject([{ ok: false, errorType: "RangeError", code: "TOO_FAR", culprit: false }]);
  expect(updates).toMatchObject([{ outcome: "unhandled" }]);
  expect(updates[0]).not.toHaveProperty("handler");
});

test("an error that escapes is the handler's", () => {
  const { handle, hear } = heardBot();
  const culprits = [];
  const note = ({ span, culprit }) => void (culprit && culprits.push(span));
  hear({ "operation.exception": note, "handler.exception": note, "update.exception": note });
  expect(() => handle(() => span("parse", () => JSON.parse("{")))).toThrow(SyntaxError);
  expect(culprits).toEqual(["handler"]);
});

test("only runs the work outside an update, after its end, and in detach()", async () => {
  const { handle, ended } = heardBot();
  expect(span("outside", () => 1)).toBe(1);
  let later: Promise<number> | undefined;
  handle(() => {
    expect(detach(() => span("detached", () => 2))).toBe(2);
    later = turn().then(() => span("late", () => 3));
  });
  expect(await later).toBe(3);
  expect(ended).toEqual([]);
});

test("masks a token in the name", () => {
  const { handle, ended } = heardBot();
  handle(() => span(`call ${TOKEN}`, () => {}));
  expect(ended[0].name).toMatch(/^call /);
  expect(ended[0].name).not.toContain(SECRET);
});

test.each([
  [["", () => {}], /span\(\): the name must be/],
  [["query", Promise.resolve()], /span\(\): expected a function/],
  [["query", () => {}, { kind: "sql" }], /"kind"/],
])("refuses %j", (args, message) => {
  expect(() => Reflect.apply(span, undefined, args)).toThrow(message);
});
