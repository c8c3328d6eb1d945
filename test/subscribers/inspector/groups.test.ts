import { captureError } from "gramscope";
import { updates } from "gramscope/testing";
import { expect, test } from "vitest";
import { publish, publishReceiving } from "../../../src/core/events/publish.js";
import { inspect, runningBot } from "./support.js";

function demand(what: string) {
  throw new Error(`${what} is missing`);
}

async function afterCommands(setUp, commands: string[]) {
  const inspector = await inspect();
  const { telegram } = await runningBot(setUp);
  for (const command of commands) await telegram.pushUpdate(updates.command(command));
  return inspector;
}

test("one helper that fails in two handlers is one error, which lists both with their counts", async () => {
  const { ask, rows } = await afterCommands(
    (bot) => {
      bot.command("order", () => demand("address"));
      bot.command("ship", () => demand("address"));
    },
    ["order", "order", "ship"],
  );
  const place = expect.stringMatching(/^demand \(test\/subscribers\/inspector\/groups\.test\.ts:\d+\)$/);
  const groups = await ask("errors");
  const handlers = [
    { name: "command:order", count: 2, place },
    { name: "command:ship", count: 1, place },
  ];
  expect(groups).toMatchObject([{ count: 3, place, handlers }]);
  expect(await rows({ fault: groups[0].id })).toHaveLength(3);
});

test("two messages from one helper are two errors", async () => {
  const { ask } = await afterCommands(
    (bot) => bot.command("need", (ctx) => demand(ctx.match)),
    [...Array(6).fill("need address"), "need basket"],
  );
  expect(await ask("errors")).toMatchObject([
    { count: 6, error: { errorMessage: "address is missing" } },
    { count: 1, error: { errorMessage: "basket is missing" } },
  ]);
});

test("two thrown strings are two errors", async () => {
  const { ask } = await afterCommands(
    (bot) => bot.command("refuse", (ctx) => Promise.reject(ctx.match)),
    ["refuse closed", "refuse closed", "refuse sold out"],
  );
  expect((await ask("errors")).map(({ count }) => count)).toEqual([2, 1]);
});

test("a run that captures two errors has failed once", async () => {
  const { ask } = await afterCommands(
    (bot) =>
      bot.command("sync", () => {
        captureError(new Error("no stock"));
        captureError(new Error("no price"));
      }),
    ["sync", "sync", "sync"],
  );
  expect(await ask("handlers")).toMatchObject([{ name: "command:sync", count: 3, failures: 3 }]);
  expect((await ask("errors")).map(({ count }) => count)).toEqual([3, 3]);
});

test("a bot's notes follow its life", async () => {
  const { ask } = await inspect();
  const { name } = await runningBot(() => {});
  const identity = { bot: name, framework: "grammy", botId: undefined };
  const botOf = async () => (await ask("status")).bots.find(({ bot }) => bot === name);

  publish("health", identity, { state: "stalled", cause: "handler", handler: "command:slow" });
  publish("webhook.info", identity, { registered: true, pendingUpdates: 4, lastErrorMessage: "502" });
  const webhook = { pendingUpdates: 4, lastErrorMessage: "502" };
  expect(await botOf()).toMatchObject({ stuckIn: "command:slow", webhook });
  publish("health", identity, { state: "ready" });
  expect(await botOf()).toMatchObject({ webhook });
  expect((await botOf()).stuckIn).toBeUndefined();
});

test("a stall is remembered as an outage once the bot receives again", async () => {
  const { ask } = await inspect();
  const { name, telegram } = await runningBot(() => {});
  const identity = { bot: name, framework: "grammy", botId: undefined };
  const botOf = async () => (await ask("status")).bots.find(({ bot }) => bot === name);
  await telegram.pushUpdate(updates.text("hi"));
  expect((await botOf()).outage).toBeUndefined();

  publish("health", identity, { state: "stalled", cause: "event_loop" });
  expect((await botOf()).failingSince).toBeGreaterThan(0);
  publishReceiving(identity, { receiving: true });
  expect((await botOf()).outage.why).toContain("event_loop");
  expect((await botOf()).failingSince).toBeUndefined();
});
