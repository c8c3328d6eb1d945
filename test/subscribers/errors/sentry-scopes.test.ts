import { expect, test } from "vitest";
import { startBot, startServers } from "./trackers.js";

/** Source of Sentry's options, which first registers another SDK with that context manager. */
const afterAnotherSdk = (contextManager: string) => `await (async () => {
  const { context, trace } = await import("@opentelemetry/api");
  trace.setGlobalTracerProvider(new (await import("@opentelemetry/sdk-trace")).TracerProvider());
  context.setGlobalContextManager(new ${contextManager}().enable());
  return {};
})()`;
const STANDARD = '(await import("@opentelemetry/context-async-hooks")).AsyncLocalStorageContextManager';
const SENTRYS = '(await import("sentry-10")).SentryContextManager';

// The second user's update runs from start to end in the middle of the first's.
const TWO_USERS = `
  subscribe({ warning: ({ code }) => console.log(code) });
  bot.hears("first", async (ctx) => {
    tracker.note("note of the first");
    await ctx.reply("hi");
    await handle(2, "second");
    throw new Error("first");
  });
  bot.hears("second", async (ctx) => {
    tracker.note("note of the second");
    tracker.client.setUser({ email: "second@example.com" });
    await ctx.replyWithDice("x");
    throw new Error("second");
  });
  const handle = (id, text) => bot.handleUpdate(message(id, text)).catch(() => {});
  await bot.init();
  tracker.note("note of the start");
  await handle(1, "first");
  await flushReports(20000);
  tracker.client.setUser(null);
  await tracker.capture(new Error("outside"));`;

test.each([
  ["Sentry 10", "the standard", STANDARD, false],
  ["Sentry 10", "Sentry's", SENTRYS, true],
  ["Sentry 11", "the standard", STANDARD, true],
] as const)("%s beside an SDK with %s context manager keeps users apart", async (name, _, manager, forks) => {
  const { env, reports, receiver } = await startServers();
  const { code, stdout, stderr } = await startBot(name, TWO_USERS, { env, sdk: afterAnotherSdk(manager) })
    .exited;
  expect(code, stderr).toBe(0);

  const about = (message) => reports(name).find(({ errors }) => errors[0] === `Error: ${message}`);
  const notes = (whose) => (forks ? [`note of the ${whose}`] : []);
  expect(about("first")).toMatchObject({ user: "1", breadcrumbs: [...notes("first"), "sendMessage"] });
  expect(about("second")).toMatchObject({ user: "2", breadcrumbs: [...notes("second"), "sendDice"] });
  const first = receiver.requests.find(({ body }) => body.includes('"value":"first"'));
  expect(first?.body).toContain('"user":{"id":"1"}');

  expect(about("outside").telegram).toBeUndefined();
  expect(about("outside").breadcrumbs).toContain("note of the start");
  expect(stdout).toBe(forks ? "" : "shared_scope\n");
});
