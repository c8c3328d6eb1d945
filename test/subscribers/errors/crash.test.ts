import { telegramError, updates } from "gramscope/testing";
import { describe, expect, test } from "vitest";
import { startModule } from "../../support/child.js";
import { startBot, startServers, type TrackerName, trackerNames } from "./trackers.js";

const oneUpdate = (telegram) => telegram.pushUpdate(updates.text("x", { from: { id: 7 } }), { wait: false });
const refusing = (method, code, description) => (telegram) =>
  telegram.stub(method, telegramError(code, description));

async function crash(name: TrackerName, start: string, prepare: (telegram) => unknown, setUp = {}) {
  const { telegram, env, secret, reports, sent } = await startServers();
  await prepare(telegram);
  const source = `bot.on("message", () => { throw new Error("boom " + bot.token); }); ${start}`;
  const { code, stderr } = await startBot(name, source, { env, ...setUp }).exited;
  expect(stderr).not.toContain("GramscopeWarning");
  return { code, stderr, reports: reports(name), leaked: sent().includes(secret) };
}

// The wait ends with the tracker's answer; the long limit is for a loaded machine.
const options = "{ exitTimeout: 25000 }";

describe.each(trackerNames)("%s gets the error that ends the process", (name) => {
  test("when nothing handles it", async () => {
    const { code, stderr, reports } = await crash(name, "bot.start();", oneUpdate, { options });
    expect(code).toBe(1);
    expect(stderr).toContain("BotError");
    expect(reports).toMatchObject([
      { errors: [expect.stringMatching(/^Error: boom \d+:\[REDACTED]$/)], user: "7" },
    ]);
  });

  test("once, when its own handlers are on, and the exit code stays what they make it", async () => {
    const sdk = "{ handlers: true }";
    const [bare, watched] = await Promise.all([
      crash(name, "bot.start();", oneUpdate, { sdk, bare: true }),
      crash(name, "bot.start();", oneUpdate, { sdk, options }),
    ]);
    expect(bare.leaked).toBe(true);
    expect(watched).toMatchObject({
      code: bare.code,
      leaked: false,
      reports: [{ place: "on:message", user: "7" }],
    });
  });

  test("once, with its update, when nobody awaits a refused reply and its own handlers are on", async () => {
    const { telegram, env, reports } = await startServers();
    await oneUpdate(telegram);
    // A throw, since most of these SDKs survive a rejection.
    const source = `
      subscribe({ flush: () => new Promise((sent) => setTimeout(sent, 50)).then(() => console.log("flushed")) });
      bot.on("message", (ctx) => void ctx.reply("blocked").catch((error) => setImmediate(() => { throw error; })));
      bot.start();`;
    const { code, stdout } = await startBot(name, source, { env, options, sdk: "{ handlers: true }" }).exited;
    expect(code).toBe(1);
    expect(reports(name)).toHaveLength(1);
    // Rollbar's handler may or may not exit, and nothing tells which. So it reports the error by itself.
    if (name === "Rollbar") return;
    expect(reports(name)).toMatchObject([
      {
        place: "on:message",
        user: "7",
        telegram: { source: "crash" },
        breadcrumbs: expect.arrayContaining(["sendMessage"]),
      },
    ]);
    expect(stdout).toContain("flushed");
  });

  test.each(["false", "true"])("or that it survives, once, with its own handlers %s", async (handlers) => {
    const { telegram, env, reports } = await startServers();
    await oneUpdate(telegram);
    const source = `
      process.on("unhandledRejection", () => {});
      subscribe({ "error.unhandled": () => void bot.stop() });
      bot.on("message", () => void Promise.reject(new Error("nobody waits")));
      bot.start();`;
    await startBot(name, source, { env, options, sdk: `{ handlers: ${handlers} }` }).exited;
    expect(reports(name)).toMatchObject([{ errors: ["Error: nobody waits"] }]);
  });

  test("when polling dies under a top-level await", async () => {
    const conflict = refusing("getUpdates", 409, "Conflict");
    const sdk = "{ handlers: true }";
    const { code, reports, stderr } = await crash(name, "await bot.start();", conflict, { sdk, options });
    expect(code).toBe(1);
    expect(reports, stderr).toMatchObject([
      { place: "bot.shutdown", group: expect.stringContaining("409 conflict") },
    ]);
  });
});

test("a failed init is reported before the process ends", async () => {
  const revoked = refusing("getMe", 401, "Unauthorized");
  const { code, reports } = await crash("Honeybadger", "await bot.start();", revoked, { options });
  expect(code).toBe(1);
  expect(reports).toMatchObject([{ place: "bot.init" }]);
});

test("the preload logs and reports a refused reply that nobody awaits", async () => {
  const { telegram, receiver, env, reports } = await startServers();
  await oneUpdate(telegram);
  const source = `
    import { Bot } from "grammy";
    const bot = new Bot(process.env.BOT_TOKEN, { client: { apiRoot: process.env.BOT_API_ROOT } });
    bot.on("message", (ctx) => void ctx.reply("blocked"));
    bot.start();`;
  const { code, stdout } = await startModule(source, {
    env: {
      ...env,
      NODE_OPTIONS: "--import gramscope/register",
      GRAMSCOPE: "logs,sentry",
      SENTRY_DSN: `http://key@127.0.0.1:${receiver.port}/1`,
    },
  }).exited;
  expect(code).toBe(1);
  expect(stdout.match(/"level":"(?:warn|error)","message":"[^"]+"/g)).toEqual([
    '"level":"error","message":"process crashed"',
  ]);
  expect(reports("Sentry 11")).toMatchObject([
    { place: "on:message", user: "7", breadcrumbs: ["sendMessage"] },
  ]);
});

describe("a crash", () => {
  const run = (send: string, { before = "", options = "{}" } = {}) =>
    startModule(`
      import { createPublisher, subscribe } from "gramscope";
      import { reportErrors } from "gramscope/errors";
      ${before}
      subscribe(reportErrors(${send}, ${options}));
      createPublisher({ token: "1:x" }).update({}, async () => { throw new Error("the first error"); });`)
      .exited;
  const never = "() => new Promise(() => {})";

  test.each([0, 20])("waits at most %i ms for a tracker that never answers", async (exitTimeout) => {
    const before = `setInterval(() => {}, 1000); setImmediate(() => console.log("held"));`;
    const { code, stdout, stderr } = await run(never, { before, options: `{ exitTimeout: ${exitTimeout} }` });
    expect(code).toBe(1);
    expect(stderr).toContain("Error: the first error");
    expect(stdout).toBe(exitTimeout > 0 ? "held\n" : "");
  });

  test("is the first error's, and is seen once, whatever fails during the wait", async () => {
    const { code, stdout, stderr } = await run(
      `() => new Promise((done) => setImmediate(() => { setImmediate(done); throw new Error("the second"); }))`,
      { before: `process.on("uncaughtExceptionMonitor", (error) => console.log(error.message));` },
    );
    expect({ code, stdout }).toEqual({ code: 1, stdout: "the first error\n" });
    expect(stderr).toContain("Error: the first error");
  });

  test("keeps its exit code when the program exits during the wait", async () => {
    const { code } = await run(`() => new Promise(() => setImmediate(() => process.exit(0)))`);
    expect(code).toBe(1);
  });

  test("waits for the reports of a reporter that was turned off", async () => {
    const { stdout } = await startModule(`
      import { createPublisher, subscribe } from "gramscope";
      import { reportErrors } from "gramscope/errors";
      const unsubscribe = subscribe(reportErrors(() => new Promise(setImmediate).then(() => console.log("sent"))));
      await createPublisher({ token: "1:x" }).update({}, async () => { throw new Error("boom"); }).finally(unsubscribe);`)
      .exited;
    expect(stdout).toBe("sent\n");
  });

  test("is left to the program's own handler", async () => {
    const before = `process.on("uncaughtException", () => { process.exitCode = 5; });`;
    const { code, stderr } = await run(never, { before });
    expect(code).toBe(5);
    expect(stderr).toMatch(
      /^\S+ GramscopeWarning: The process ended with no answer to a report.*\n\(Use .*\n$/,
    );
  });

  test("lets a reporter write to an admin through the bot, and the bot write to nobody", async () => {
    const { telegram, env } = await startServers();
    await oneUpdate(telegram);
    await startModule(
      `import { Bot } from "grammy";
      import { instrument, subscribe } from "gramscope";
      import { reportErrors } from "gramscope/errors";
      const bot = instrument(new Bot(process.env.BOT_TOKEN, { client: { apiRoot: process.env.BOT_API_ROOT } }));
      subscribe(reportErrors(({ error }) => bot.api.sendMessage(1, error.message), ${options}));
      bot.on("message", async (ctx) => {
        setImmediate(() => ctx.reply("ran on"));
        Promise.reject(new Error("boom"));
      });
      bot.start();`,
      { env },
    ).exited;
    expect(telegram.callsTo("sendMessage")).toMatchObject([{ chat_id: 1, text: "boom" }]);
  });
});
