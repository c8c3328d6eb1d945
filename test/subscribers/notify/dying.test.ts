import { telegramError } from "gramscope/testing";
import { describe, expect, test } from "vitest";
import { startModule } from "../../support/child.js";
import { serve } from "../../support/receiver.js";
import { fakeTelegram, PATIENCE } from "../../support/telegram.js";
import { ADMIN, headlines } from "./support.js";

const PATIENT = `subscribe({ exitTimeout: ${PATIENCE} });`;

/** Runs `source` to its end in a process with one bot and `notifyChat`. */
async function run(source, { prepare = (_telegram) => {}, limit = PATIENT, options = {} } = {}) {
  const telegram = await fakeTelegram({ strict: true });
  prepare(telegram);
  const { token, apiRoot } = telegram;
  const { code, stdout, stderr } = await startModule(`
    import { captureError, createPublisher, flush, subscribe } from "gramscope";
    import { notifyChat } from "gramscope/notify";
    const publisher = createPublisher(${JSON.stringify({ token, apiRoot, name: "shop" })});
    globalThis.kept = publisher;
    subscribe(notifyChat(${JSON.stringify({ chatId: ADMIN, ...options })}));
    ${limit}
    const boom = () => { throw new Error("boom"); };
    const handle = (work, id = 7) =>
      publisher.update({ update_id: 5, message: { chat: { id }, from: { id } } }, (scope) => scope.handler("go", work));
    ${source}`).exited;
  const messages = telegram.callsTo("sendMessage");
  const rings = messages.filter((message) => !message.disable_notification).length;
  return { code, stdout, stderr, told: headlines(messages), rings };
}

const CRASHED = ["🔴 shop: crashed"];
const RUNS_ON = 'setImmediate(() => console.log("ran on"));';

describe("a crash is told once", () => {
  test("with none of the bot's code running meanwhile", async () => {
    const result = await run(`${RUNS_ON} boom();`);
    expect(result).toMatchObject({ code: 1, stdout: "", told: CRASHED });
    expect(result.stderr).not.toContain("GramscopeWarning");
  });

  test.each([
    ["exits at once", "process.exit(1)"],
    ["exits a moment later", "setTimeout(() => process.exit(1), 20)"],
    [
      "exits after the error has had its own event",
      "subscribe({ 'error.unhandled': () => setImmediate(process.exit, 1) }), setInterval(() => {}, 1000)",
    ],
    ["flushes and exits", "flush().then(() => process.exit(1))"],
    ["captures the error, flushes and exits", "(captureError(error), flush().then(() => process.exit(1)))"],
    ["only sets the exit code", "(process.exitCode = 1)"],
  ])("when the program's listener %s", async (_, listener) => {
    for (const [event, cause] of [
      ["uncaughtException", "setTimeout(boom)"],
      ["unhandledRejection", "Promise.resolve().then(boom)"],
    ]) {
      const result = await run(`process.on("${event}", (error) => { ${listener}; }); ${cause};`);
      expect(result).toMatchObject({ code: 1, stderr: "", told: CRASHED });
    }
  });

  test("when the program's listener exits at once with 0", async () => {
    const result = await run('process.on("uncaughtException", () => process.exit(0)); setTimeout(boom);');
    expect(result).toMatchObject({ code: 0, told: CRASHED });
  });

  test("and rings once if a later flush has already sent the error", async () => {
    const result = await run(`
      process.on("uncaughtException", () => setImmediate(() => flush(${PATIENCE}).then(() => process.exit(1))));
      setTimeout(boom);`);
    expect(result).toMatchObject({
      told: ["🟠 shop: the code left an error unhandled", ...CRASHED],
      rings: 1,
    });
  });

  test.each([
    ["fetch", "const own = fetch; globalThis.fetch = (...args) => (console.log('own'), own(...args));"],
    [
      "dispatcher",
      `const key = Symbol.for("undici.globalDispatcher.1");
       new Response();
       const agent = globalThis[key];
       globalThis[key] = { dispatch: (...args) => (console.log("own"), agent.dispatch(...args)) };`,
    ],
  ])("through the program's own %s", async (_, setUp) => {
    expect(await run(`${setUp} boom();`)).toMatchObject({ code: 1, stdout: "own\n", told: CRASHED });
  });

  test("from a thread although fetch has been used", async () => {
    expect(await run(`new Response(); ${RUNS_ON} boom();`)).toMatchObject({ stdout: "", told: CRASHED });
  });
});

describe("an error that the process survives", () => {
  const SURVIVES = 'process.on("unhandledRejection", () => {});';

  test("is told with its handler", async () => {
    const result = await run(
      `${SURVIVES} subscribe({ asyncContext: true }); handle(() => void Promise.resolve().then(boom));`,
    );
    expect(result).toMatchObject({ code: 0, told: ["🟠 shop: go left an error unhandled"], rings: 1 });
  });

  test("is not told if it is a routine refusal", async () => {
    const refusal = JSON.stringify({
      error_code: 403,
      description: "Forbidden: bot was blocked by the user",
    });
    const result = await run(`${SURVIVES} Promise.reject(Object.assign(new Error(), ${refusal}));`);
    expect(result).toMatchObject({ code: 0, told: [] });
  });
});

describe("what waits as the process ends", () => {
  const THREE_USERS = "for (const id of [1, 2, 3]) await handle(async () => boom(), id).catch(() => {});";
  const WITH_COUNT = ["🟠 shop: go failed", expect.stringMatching(/^🔁 shop: go failed, 2 more times/)];

  test.each([
    [
      "a stop and a flush",
      `publisher.run.stop(); await flush(${PATIENCE}); process.kill(process.pid, "SIGKILL");`,
    ],
    ["an exit", "process.exit();"],
    ["running out of work", ""],
  ])("goes out with its counts at %s", async (_, end) => {
    expect(await run(THREE_USERS + end)).toMatchObject({ stderr: "", told: WITH_COUNT });
  });

  test("keeps its counts at the flush of a bot that runs on", async () => {
    const { told } = await run(
      `${THREE_USERS} await flush(${PATIENCE}); process.kill(process.pid, "SIGKILL");`,
    );
    expect(told).toEqual(["🟠 shop: go failed"]);
  });

  const limited = (seconds) => (telegram) =>
    telegram.expect("sendMessage", telegramError(429, "Too Many Requests", { retry_after: seconds }));

  test.each(["", "process.exit();"])("waits out a short retry_after: %s", async (end) => {
    const result = await run(`${THREE_USERS} publisher.run.stop(); ${end}`, { prepare: limited(1) });
    expect(result).toMatchObject({ stderr: "", told: [...WITH_COUNT, ...WITH_COUNT] });
  });

  test.each(["", "process.exit();", "boom();"])("is said to be lost after a long one: %s", async (end) => {
    const { stderr } = await run(THREE_USERS + end, { prepare: limited(3600) });
    expect(stderr.match(/what "notifyChat" still held may not have been sent/g)).toHaveLength(1);
  });

  test.each(["", "process.exit();", "boom();"])("is said to be lost if nobody answers: %s", async (end) => {
    const { url } = await serve(() => {});
    const { stderr } = await run(THREE_USERS + end, { limit: "", options: { apiRoot: url } });
    expect(stderr.match(/what "notifyChat" still held may not have been sent/g)).toHaveLength(1);
  });

  test("is not sent round the program's own fetch at an exit, and that is said", async () => {
    const result = await run(
      `globalThis.fetch = () => new Promise(() => {}); ${THREE_USERS} process.exit();`,
    );
    expect(result).toMatchObject({ told: [], stderr: expect.stringContaining("may not have been sent") });
  });
});
