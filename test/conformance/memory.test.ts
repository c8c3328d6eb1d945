import { setImmediate as nextTurn } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { bots, instrument, subscribe } from "gramscope";
import { prometheus } from "gramscope/prometheus";
import { startFakeTelegram, updates } from "gramscope/testing";
import { Registry } from "prom-client";
import { expect, onTestFinished, test } from "vitest";
import { PATIENCE } from "../support/telegram.js";
import { eachDriver } from "./harness.js";

setFlagsFromString("--expose-gc");
const collect = runInNewContext("gc");

async function liveAndDie(driver, name) {
  const telegram = await startFakeTelegram({ timeout: PATIENCE });
  telegram.stub();
  const bot = driver.create(telegram);
  instrument(bot.native, { name });
  bot.command("start", (context) => bot.reply(context, "hello"));
  const polling = bot.poll();
  const { updateId } = await telegram.pushUpdate(updates.command("start"));
  await telegram.waitForCall("getUpdates", { offset: updateId + 1 });
  await Promise.all([bot.stop(), polling]);
  await telegram.close();
  return new WeakRef(bot.native);
}

eachDriver((driver) => {
  test("a bot that is started, stopped and dropped can be collected, and leaves the list of bots", async () => {
    onTestFinished(subscribe(prometheus({ registry: new Registry() })));
    const name = `dropped ${driver.title}`;
    const dropped = await liveAndDie(driver, name);

    // Closing sockets and finalizers take some turns, and nothing announces the last.
    const isLeft = () => dropped.deref() !== undefined || bots().some(({ bot }) => bot === name);
    for (let turn = 0; turn < 200 && isLeft(); turn++) {
      await nextTurn();
      collect();
      await nextTurn();
    }
    expect(dropped.deref() === undefined).toBe(true);
    expect(bots().map(({ bot }) => bot)).not.toContain(name);
  });
});
