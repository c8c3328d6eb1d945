import { describe, expect, test } from "vitest";
import { startModule, startNode } from "../support/child.js";

const PRELUDE = `
  import { channels, createPublisher, detach, subscribe } from "gramscope";
  import { reportErrors } from "gramscope/errors";
  import { logs, waterfall } from "gramscope/logs";
  const publisher = createPublisher({ token: "1:secret", name: "shop" });
  const handle = (work) =>
    publisher.update({ update_id: 5, message: { chat: { id: 7 }, from: { id: 8 } } }, (scope) => scope.handler("go", work));
  const boom = () => { throw new Error("boom"); };
  const print = (value) => console.log(JSON.stringify(value));
  const slowFlush = { flush: () => new Promise(setImmediate).then(() => print({ flushed: true })) };
`;

async function run(source) {
  const { code, stdout, stderr } = await startModule(PRELUDE + source).exited;
  const lines = stdout.split("\n").filter(Boolean);
  return { code, stderr, printed: lines.map((line) => JSON.parse(line)) };
}

describe("the event", () => {
  const HEAR = "subscribe({ crash: print, asyncContext: true });";

  test.each([
    ["a throw", "setTimeout(boom)"],
    ["a rejection", "new Promise(setImmediate).then(boom)"],
  ])("names the ended update and handler that started %s", async (_, work) => {
    const { code, printed } = await run(`${HEAR} handle(() => void ${work});`);
    expect(code).toBe(1);
    expect(printed).toMatchObject([
      { bot: "shop", updateId: 5, chatId: 7, userId: 8, handler: "go", culprit: true, errorMessage: "boom" },
    ]);
  });

  test("names no update for detached work, and no bot where there are several", async () => {
    const { printed } = await run(`${HEAR}
      globalThis.other = createPublisher({ token: "2:secret" });
      handle(() => void detach(() => setTimeout(boom)));`);
    expect(printed).toMatchObject([{ bot: "unknown", culprit: true }]);
    expect(printed[0].updateId).toBeUndefined();
  });

  test.each(["new Error()", '"a string"'])("is no second culprit for %s", async (thrown) => {
    const { printed } = await run(`${HEAR} handle(async () => { throw ${thrown}; });`);
    expect(printed).toMatchObject([{ culprit: false }]);
  });

  test("reaches a listener on the bare channel", async () => {
    expect((await run("channels.crash.subscribe(print); boom();")).printed).toMatchObject([{ bot: "shop" }]);
  });

  const NAMES = `for (const name of ["crash", "error.unhandled"])
    subscribe({ [name]: ({ errorMessage, culprit }) => print([name, errorMessage, culprit]) });`;

  test.each([
    ["an exception", 'process.on("uncaughtException", () => {}); setTimeout(boom);', {}],
    ["a rejection", 'process.on("unhandledRejection", () => {}); Promise.resolve().then(boom);', {}],
    [
      "a rejection that became an exception",
      'process.on("uncaughtException", () => {}); Promise.resolve().then(boom);',
      {},
    ],
    [
      "a rejection that is only warned of",
      "Promise.resolve().then(boom);",
      { NODE_OPTIONS: "--unhandled-rejections=warn" },
    ],
    [
      "a rejection that both listeners hear",
      'process.on("uncaughtException", () => {}).on("unhandledRejection", () => {}); Promise.resolve().then(boom);',
      { NODE_OPTIONS: "--unhandled-rejections=strict" },
    ],
  ])("is error.unhandled for %s that the program survives", async (_, source, env) => {
    const { code, stdout } = await startModule(PRELUDE + NAMES + source, { env }).exited;
    expect([code, JSON.parse(stdout)]).toEqual([0, ["error.unhandled", "boom", true]]);
  });

  test("is error.unhandled while the program runs on, for each of a flood", async () => {
    const { printed } = await run(`
      let count = 0;
      subscribe({ "error.unhandled": () => ++count === 1000 && clearInterval(work) });
      const work = setInterval(() => {}, 1000);
      process.on("unhandledRejection", () => {}).on("exit", () => print(count));
      for (let index = 0; index < 1000; index++) Promise.resolve().then(boom);`);
    expect(printed).toEqual([1000]);
  });

  test("is the exception that a failing exit follows, and not a rejection of the shutdown", async () => {
    const { code, printed } = await run(`${NAMES}
      process.on("unhandledRejection", () => setImmediate(process.exit, 3));
      process.on("uncaughtException", () => void Promise.reject(new Error("pool closed")));
      setTimeout(boom);`);
    expect(code).toBe(3);
    expect(printed).toEqual([
      ["error.unhandled", "pool closed", true],
      ["crash", "boom", true],
    ]);
  });

  test("does not come for a failing exit with no uncaught error", async () => {
    expect(await run(`${NAMES} process.exit(3);`)).toEqual({ code: 3, stderr: "", printed: [] });
  });

  test("adds no listener that would keep another from exiting", async () => {
    const { code } = await run(`${NAMES}
      process.on("unhandledRejection", () => process.listenerCount("unhandledRejection") === 1 && process.exit(4));
      Promise.resolve().then(boom);`);
    expect(code).toBe(4);
  });

  test("comes when the program's own handler exits, and a refusal is then one line", async () => {
    const { code, printed } = await run(`
      subscribe(logs({ level: "warn" }));
      process.on("uncaughtException", () => process.exit(3));
      Promise.reject(Object.assign(new Error(), publisher.request({ method: "sendMessage", payload: { chat_id: 9 } }, () => ({ error_code: 403 }))));`);
    expect(code).toBe(3);
    expect(printed).toMatchObject([
      { level: "error", message: "process crashed", chatId: 9, errorCode: 403 },
    ]);
  });

  test("has a line at warn when its error has been logged already", async () => {
    const { printed } = await run(`subscribe(logs({ level: "warn" })); handle(async () => boom());`);
    expect(printed).toMatchObject([
      { level: "error", message: "handler failed" },
      { level: "warn", message: "process crashed" },
    ]);
  });

  test("does not come in a tool that the preload reaches", async () => {
    const args = ["--import", "gramscope/register", "--eval", "throw new Error()"];
    expect(await startNode(args, { env: { GRAMSCOPE: "logs" } }).exited).toMatchObject({
      code: 1,
      stdout: "",
    });
  });
});

describe("the hold", () => {
  const GOES_ON = "setImmediate(() => print({ wentOn: true }));";

  test.each([
    ["no subscriber", ""],
    [
      "nothing to send",
      "subscribe([logs({ stream: process.stderr }), reportErrors(() => {}, { beforeReport: () => false })]);",
    ],
    ["an exitTimeout of 0", "subscribe([slowFlush, reportErrors(() => {}, { exitTimeout: 0 })]);"],
  ])("is left out with %s", async (_, setUp) => {
    expect(await run(`${setUp} ${GOES_ON} boom();`)).toMatchObject({ code: 1, printed: [] });
  });

  test("flushes every subscriber, although one fails", async () => {
    const { code, printed } = await run(`
      subscribe([{ flush: boom, crash: boom }, slowFlush, reportErrors(async ({ source, level }) => print({ source, level }))]);
      boom();`);
    expect(code).toBe(1);
    expect(printed).toEqual([{ source: "crash", level: "fatal" }, { flushed: true }]);
  });

  test.each([
    ["an error", "new Promise(setImmediate).then(boom);"],
    ["a string", 'Promise.reject("a string");'],
  ])("leaves what Node prints for %s that was rejected", async (_, end) => {
    const [bare, held] = await Promise.all([run(`\n${end}`), run(`subscribe(slowFlush);\n${end}`)]);
    expect(held).toEqual({ ...bare, printed: [{ flushed: true }] });
  });

  test("leaves the exit code to the exit listeners that were there, and to no later code", async () => {
    const source = `
      process.on("exit", () => { process.exitCode = 42; });
      setImmediate(() => {
        console.error("ran on");
        process.on("exit", () => { process.exitCode = 7; }).on("uncaughtException", () => process.exit(8));
        process.exit(0);
      });
      Promise.resolve().then(boom);`;
    const [bare, held] = await Promise.all([run(`\n${source}`), run(`subscribe(slowFlush);\n${source}`)]);
    expect(bare.code).toBe(42);
    expect(held).toEqual({ ...bare, printed: [{ flushed: true }] });
  });

  test("says whose data was not sent in time", async () => {
    const { stderr } = await run(
      `subscribe({ name: "audit", exitTimeout: 5, flush: () => new Promise(() => {}) }); boom();`,
    );
    expect(stderr).toMatch(/what "audit" still held may not have been sent.*Error: boom/s);
  });

  test("ends in the crash where rejections are harmless", async () => {
    const source = `${PRELUDE} subscribe(slowFlush); setInterval(() => {}, 1000); setTimeout(boom);`;
    const env = { NODE_OPTIONS: "--unhandled-rejections=none" };
    expect(await startModule(source, { env }).exited).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("Error: boom"),
    });
  });
});

test("the waterfall draws the update that crashed the process", async () => {
  const source = `${PRELUDE} subscribe(waterfall()); handle(() => new Promise(() => setTimeout(boom)));`;
  const { stdout } = await startModule(source).exited;
  expect(stdout).toMatch(/^update 5 crashed the process · shop\n.*\n└ go .* still running\nError: boom\n/);
});

test("a signal ends the process as it would have, and a caught refusal is out by then", async () => {
  const child = startModule(`${PRELUDE}
    subscribe(logs({ level: "warn" }));
    handle(() => new Promise(() => {
      publisher.request({ method: "sendMessage" }, () => ({ error_code: 429 }));
      setTimeout(() => process.kill(process.pid, "SIGTERM"), 1000);
      setInterval(() => {}, 1000);
    }));`);
  const { signal, stdout } = await child.exited;
  expect(signal).toBe("SIGTERM");
  expect(JSON.parse(stdout)).toMatchObject({ message: "request refused", errorCode: 429 });
});
