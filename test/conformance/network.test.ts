import { once } from "node:events";
import { health, instrument } from "gramscope";
import { faults } from "gramscope/testing";
import { expect, test } from "vitest";
import { serve } from "../support/receiver.js";
import { recorded } from "../support/telegram.js";
import { drivers, eachDriver, sends, setUp, unhandledRejections } from "./harness.js";

let lastId = 870_000_000;

/** A bot whose API root is a port that has just been closed. */
async function unreachable(driver) {
  const { url, port, server } = await serve(() => {});
  await once(server.close(), "close");
  const botId = String(++lastId);
  const events = recorded({ botId });
  const bot = driver.create({ token: `${botId}:AAEnetworkNetworkNetworkNetworkNet01`, apiRoot: url });
  instrument(bot.native);
  bot.onError?.(() => {});
  return { bot, botId, events, networkError: `ECONNREFUSED 127.0.0.1:${port}` };
}

eachDriver((driver) => {
  test("a refused connection is named in the call", async () => {
    const { bot, events, networkError } = await unreachable(driver);
    await Promise.allSettled([bot.send(7, "hi")]);
    expect(sends(events)[0]).toMatchObject({ reason: "network", networkError });
    // A bot that only sends has no start that could be failing.
    expect(events.of("health")).toEqual([]);
  });

  test("and in the health of a bot that starts", async () => {
    const takeUnhandled = unhandledRejections();
    const { bot, events, networkError } = await unreachable(driver);
    const polling = Promise.allSettled([bot.poll()]);
    expect(await events.waitFor("health", { cause: "network" })).toMatchObject({
      state: "starting",
      networkError,
    });
    await Promise.allSettled([Promise.resolve().then(() => bot.stop()), polling]);
    await takeUnhandled();
  });
});

test("a start that goes on failing is stalled, and one that gets through loses its cause", async () => {
  const { telegram, events, poll } = await setUp(
    drivers.find(({ framework }) => framework === "grammy"),
    { stallAfter: 1, name: "late starter" },
  );
  telegram.stub("getMe", faults.reset());
  const polled = poll();
  await events.waitFor("health", { state: "stalled", cause: "network" });
  telegram.stub("getMe", telegram.me);
  await polled;
  expect(events.of("health")[1]).toMatchObject({ state: "starting", networkError: "ECONNRESET" });
  await events.waitFor("health", { state: "ready" });
  expect(health("late starter").networkError).toBeUndefined();
});
