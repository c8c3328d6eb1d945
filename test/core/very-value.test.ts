import { setImmediate as nextTurn } from "node:timers/promises";
import { runInNewContext } from "node:vm";
import Bluebird from "bluebird";
import { detach, named, traced } from "gramscope";
import { describe, expect, test, vi } from "vitest";
import { unhandledRejections } from "../conformance/harness.js";
import { startModule } from "../support/child.js";
import { builder, LAZY } from "../support/lazy.js";
import { anUpdate, heardPublisher, TOKEN } from "./support.js";

const OK = { ok: true, result: [] };
const error = new Error("boom");

/** Gives `use` the scope of an update that ends at once, and returns what `use` does. */
function inUpdate(publisher, use) {
  let result: unknown;
  publisher.update(anUpdate(), (scope) => {
    result = use(scope);
  });
  return result;
}

/** Each wrapper, and the span that it gives its work. */
const WRAPPERS = [
  ["traced", "handler", (publisher, work) => inUpdate(publisher, () => traced("x", work))],
  ["init", "bot.init", (publisher, work) => publisher.init(work)],
  ["request", "request", (publisher, work) => publisher.request({ method: "sendMessage" }, work)],
  ["update", "update", (publisher, work) => publisher.update(anUpdate(), work)],
  ["poll", "request", (publisher, work) => publisher.start("polling").poll({}, work)],
  ["handler", "handler", (publisher, work) => inUpdate(publisher, (scope) => scope.handler("x", work))],
  [
    "middleware",
    "middleware",
    (publisher, work) => inUpdate(publisher, (scope) => scope.middleware("x", () => {}, work)),
  ],
  [
    "next, within every other",
    "middleware",
    (publisher, work) =>
      publisher.update(anUpdate(), (scope) =>
        traced("x", () => scope.middleware("x", work, (next) => next())),
      ),
  ],
  ["detach", undefined, (_, work) => detach(work)],
  ["named", undefined, (_, work) => named("x", work)()],
] as const;

const ignore = () => {};
const failLater = () => nextTurn().then(() => Promise.reject(error));
const handled = (promise) => {
  promise.catch(ignore);
  return promise;
};

/** Each makes some work that fails. */
const FAILURES = {
  "at once": () => () => Promise.reject(error),
  later: () => failLater,
  "in an async function": () => async () => failLater(),
  "after awaiting values": () => () =>
    (async () => {
      await builder(() => {});
      await 1;
      await builder(() => nextTurn());
      throw error;
    })(),
  "after awaiting values, in an older promise": () => {
    const older = FAILURES["after awaiting values"]()();
    return () => older;
  },
  "with a handler of its own": () => () => handled(failLater()),
  "in an older promise": () => {
    const older = failLater();
    return () => older;
  },
  "in an older promise that is handled": () => {
    const older = handled(failLater());
    return () => older;
  },
  "in an older promise that has failed": () => {
    const older = Promise.reject(error);
    return () => older;
  },
};

/** What a caller may do with the result. */
const USES = {
  drops: ignore,
  catches: (promise) => promise.catch(ignore),
  awaits: (promise) => handled((async () => void (await promise))()),
  returns: (promise) => handled((async () => promise)()),
  "gathers it": (promise) => Promise.allSettled([promise]),
  races: (promise) => handled(Promise.race([promise])),
  "chains and drops": (promise) => promise.then(ignore),
  "catches some microtasks later": async (promise) => {
    for (let count = 0; count < 10; count++) await count;
    promise.catch(ignore);
  },
};

describe.each(WRAPPERS)("%s", (_, span, wrapper) => {
  function setUp() {
    const { publisher, of } = heardPublisher();
    const ends = () => [...of(`${span}.stop`), ...of(`${span}.exception`)];
    return { publisher, of, ends, wrap: (work) => wrapper(publisher, work) };
  }

  test("a query runs once, with the conditions that were added to the result", async () => {
    const run = vi.fn(() => OK);
    expect(
      await setUp()
        .wrap(() => builder(run))
        .where("id = 1"),
    ).toBe(OK);
    expect(run.mock.calls).toEqual([[["id = 1"]]]);
  });

  test.each([
    ...LAZY,
    ["a promise with a then of its own", (run) => Object.assign(Promise.resolve(), builder(run))],
    ["a Bluebird promise", (run) => Object.assign(Bluebird.resolve(), builder(run))],
  ])("%s comes back unstarted", async (_, make) => {
    const run = vi.fn();
    const { wrap, ends } = setUp();
    const lazy = make(run);
    expect(wrap(() => lazy) === lazy).toBe(true);
    expect(ends()).toHaveLength(span ? 1 : 0);
    await nextTurn();
    expect(run).not.toHaveBeenCalled();
  });

  test.each([
    ["a promise", () => nextTurn(OK)],
    ["a promise with a cancel", () => Object.assign(nextTurn(OK), { cancel: ignore })],
    ["a promise of another realm", () => runInNewContext("(async () => later)()", { later: nextTurn(OK) })],
  ])("%s keeps its identity, and its span ends just before the caller goes on", async (_, make) => {
    const { wrap, ends } = setUp();
    let made: unknown;
    const result = wrap(() => {
      made = make();
      return made;
    });
    expect(result).toBe(made);
    expect(ends()).toEqual([]);
    expect(await result).toBe(OK);
    expect(ends()).toHaveLength(span ? 1 : 0);
  });

  test("a rejection is as handled or unhandled as it is bare", async () => {
    const takeUnhandled = unhandledRejections();
    const observe = async (wrap) => {
      const seen = {};
      for (const [failure, prepare] of Object.entries(FAILURES)) {
        for (const [use, take] of Object.entries(USES)) {
          take(wrap(prepare()));
          for (let turn = 0; turn < 3; turn++) await nextTurn();
          seen[`fails ${failure}, and the caller ${use}`] = await takeUnhandled();
        }
      }
      return seen;
    };
    const bare = await observe((work) => work());
    expect(new Set(Object.values(bare).map(({ length }) => length))).toEqual(new Set([0, 1]));
    expect(await observe((work) => setUp().wrap(work))).toEqual(bare);
  }, 60_000);

  if (span === undefined) return;
  test.each(Object.entries(FAILURES))("work that fails %s fails its span", async (_, prepare) => {
    const { wrap, of } = setUp();
    await expect(wrap(prepare())).rejects.toBe(error);
    await nextTurn();
    expect(of(`${span}.exception`)).toHaveLength(1);
  });
});

test("a handler that awaits an older promise ends after the span of that promise", async () => {
  const { publisher, of } = heardPublisher();
  const older = nextTurn();
  await publisher.update(anUpdate(), (scope) =>
    scope.handler("outer", async () => await traced("inner", () => older)),
  );
  expect(of("handler.stop").map(({ handler }) => handler)).toEqual(["inner", "outer"]);
});

test("a call whose answer cannot be seen is no failure, and says what to do", async () => {
  const { publisher, of } = heardPublisher();
  publisher.start("manual").ready();
  await publisher.request({ method: "sendMessage" }, async () => builder(() => OK));
  await publisher.request({ method: "sendMessage" }, () => nextTurn(OK));
  expect(of("warning")).toEqual([]);
  await publisher.request({ method: "sendMessage" }, () => builder(() => OK));
  expect(of("warning")).toMatchObject([{ code: "answer_not_seen" }]);
  expect(of("request.stop").map(({ aborted }) => aborted)).toEqual([undefined, undefined, true]);
});

describe("in a process of its own", { timeout: 60_000 }, () => {
  const run = (hooks: string, body: string) =>
    startModule(`
      import v8 from "node:v8";
      import { setImmediate as nextTurn } from "node:timers/promises";
      const { createHook } = v8.promiseHooks;
      let hooksOn = 0;
      // Node's own async context asks for hooks here too, and only those have an "after".
      v8.promiseHooks.createHook = (given) => ("after" in given ? createHook : ${hooks})(given);
      const { createPublisher, subscribe, traced } = await import("gramscope");
      subscribe({ "handler.stop": ({ handler }) => console.log("ended", handler) });
      await createPublisher({ token: "${TOKEN}" }).update({ update_id: 1 }, async () => { ${body} });
    `).exited;
  const counted = `(hooks) => {
    const stop = createHook(hooks);
    hooksOn++;
    return () => (hooksOn--, stop());
  }`;

  test("a rejection that nobody takes ends the process with its own error", async () => {
    const { code, stderr } = await run(counted, 'traced("x", () => Promise.reject(new RangeError("boom")));');
    expect(code).toBe(1);
    expect(stderr).toContain("RangeError: boom");
  });

  test("the hooks are on only while a promise may lack a taker", async () => {
    const { stdout } = await run(
      counted,
      `const never = () => new Promise(() => {});
      const report = async (when) => (await nextTurn(), console.log(when, hooksOn));
      traced("async", async () => never());
      await report("async");
      traced("taken", never).then(() => {});
      await report("taken");
      let finish;
      traced("dropped", () => new Promise((resolve) => (finish = resolve)));
      await report("dropped");
      finish();
      await report("settled");`,
    );
    expect(stdout).toBe("async 0\ntaken 0\ndropped 1\nended dropped\nsettled 0\n");
  });

  test.each([
    ["refuses hooks", '() => { throw new Error("not implemented"); }'],
    ["ignores hooks", "() => () => {}"],
  ])("a runtime that %s still times a promise, and keeps one with members", async (_, hooks) => {
    const { stdout } = await run(
      hooks,
      `await traced("plain", () => nextTurn().then(() => console.log("worked")));
      const own = Object.assign(nextTurn(), { cancel() {} });
      console.log(traced("own", () => own) === own);`,
    );
    expect(stdout).toBe("worked\nended plain\nended own\ntrue\n");
  });
});
