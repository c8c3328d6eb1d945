import { join } from "node:path";
import { openHistory } from "gramscope/history";
import { updates } from "gramscope/testing";
import { describe, expect, onTestFinished, test } from "vitest";
import { readBoxes } from "../../../src/history/black-box/shelf.js";
import { eventually, readerOf } from "../../history/processes.js";
import { openShop, TIGHT_HEAP } from "./shop/index.js";

const SLOW = { timeout: 200_000 };

async function shopAt(env = {}) {
  const shop = await openShop({ GRAMSCOPE_NAME: "shop", ...env });
  await shop.at("Mon 10:00");
  return shop;
}

describe("a loop rings twice", SLOW, () => {
  test("if two replicas crash within milliseconds of each start", async () => {
    const shop = await shopAt();
    for (let round = 0; round < 3; round++)
      await Promise.all([1, 2].map(() => shop.launch({ faults: "import" }).exited));
    expect(shop.headlines()).toEqual([
      "rings 🔴 shop: crashed",
      expect.stringMatching(/^rings 🔴 shop: restarted \d times in/),
    ]);
  });

  test("if an error stops the bot and then ends the process, and the payment that causes it is told once", async () => {
    const shop = await shopAt();
    const payment = updates.payment("tea");
    for (let start = 0; start < 6; start++) {
      await shop.telegram.pushUpdate(shop.numbered(payment), { wait: false });
      await shop.launch({ faults: "refund uncaught" }).exited;
    }
    expect(shop.headlines()).toEqual([
      "rings 🔴 shop: crashed",
      expect.stringMatching(/^rings 🔴 shop: restarted 4 times in/),
    ]);
    expect(shop.chat[0]?.text).toMatch(/User \d+ paid .*\nCharge /);
  });

  test("if one update kills each process", async () => {
    const shop = await shopAt();
    await shop.drop("/export");
    for (let start = 0; start < 7; start++) await shop.launch({ faults: "native" }).exited;
    expect(shop.headlines()).toEqual([
      "rings 🔴 shop: died twice in a row on one update",
      expect.stringMatching(
        /^rings 🔴 shop: restarted 5 times in .*, each time on update 1001 in command:export$/,
      ),
    ]);
  });
});

test("deployments and saves under --watch stay quiet, also while one update hangs", SLOW, async () => {
  const shop = await shopAt();
  await shop.drop("/hang");
  const watched = { release: "3", env: { WATCH_REPORT_DEPENDENCIES: "1" } };
  for (const options of [{ release: "1" }, { release: "2" }, watched, watched, watched]) {
    const bot = shop.launch(options);
    await bot.waitFor(/hanging/);
    await bot.flush();
    await bot.kill();
  }
  expect(shop.headlines()).toEqual([]);
});

test("a crash before any bot waits for the next start, unless the chat has its own token", SLOW, async () => {
  const shop = await shopAt();
  await (await shop.start()).kill();
  await shop.launch({ faults: "config" }).exited;
  expect(shop.chat).toEqual([]);
  await shop.at("Mon 10:30");
  const bot = await shop.start();
  await shop.hears(/shop: crashed\nError: DATABASE_URL is not set\n.*This was 30 min ago/s);
  await bot.flush();
  await bot.kill();

  await shop.at("Wed 10:00");
  const { token, apiRoot } = shop.telegram;
  const env = { GRAMSCOPE_NOTIFY_TOKEN: token, GRAMSCOPE_NOTIFY_API_ROOT: apiRoot };
  await shop.launch({ faults: "config", env }).exited;
  expect(shop.headlines()).toEqual(["rings 🔴 shop: crashed", "rings 🔴 shop: crashed"]);
});

test("a payment that a kill cuts short is kept, and rings at the next start", SLOW, async () => {
  const shop = await shopAt();
  await (await shop.start()).kill();
  const chargeId = `stx${"a".repeat(140)}`;
  const successful_payment = { currency: "XTR", total_amount: 50, telegram_payment_charge_id: chargeId };
  const update = shop.numbered(updates.payment("tea", { from: { id: 8 }, successful_payment }));
  await shop.telegram.pushUpdate(update, { wait: false });
  await shop.launch({ faults: "native", release: "f".repeat(40) }).exited;

  const payment = { state: "failed", currency: "XTR", amount: 50, chargeId };
  const history = await openHistory({ path: shop.path });
  onTestFinished(() => history.close());
  const cutShort = async () => (await history.updates({ payments: true, outcome: "failed" })).updates;
  expect(await cutShort()).toMatchObject([{ userId: 8, payment }]);

  await (await shop.start()).flush();
  expect(shop.headlines()).toEqual(["rings 🔴 shop: a payment of 50 Stars failed"]);
  expect(shop.chat[0].text).toContain(`User 8 paid 50 Stars, and then the process ended`);
  expect(shop.chat[0].text).toContain(chargeId);
  expect(await cutShort()).toMatchObject([{ userId: 8, payment }]);
  expect((await history.status({ since: 0 })).recent.payments.failed).toBe(1);
});

test("a restart long after the memory has recovered is no death", SLOW, async () => {
  const shop = await shopAt();
  const bot = await shop.start({ flags: TIGHT_HEAP });
  await shop.send("/catalog");
  await shop.hears(/memory_low/);
  await shop.send("/tidy");
  await eventually(() => expect(readBoxes(shop.path)[0].pulse.heapUsed).toBeLessThan(40e6));
  await shop.at("Mon 12:00");
  await bot.end();
  const next = await shop.start();
  await shop.send("/start");
  await next.flush();
  expect(shop.headlines()).toEqual(["rings 🟠 shop: warning (memory_low)"]);
});

test("a failing exit code is a death", SLOW, async () => {
  const shop = await shopAt();
  await (await shop.start()).kill();
  for (const _ of [1, 2]) await shop.launch({ faults: "exit" }).exited;
  expect(shop.headlines()).toEqual(["rings 🔴 shop: exited with code 3"]);
});

test("with a history that has failed, each error and each crash is told", SLOW, async () => {
  const shop = await shopAt({ GRAMSCOPE_NOTIFY_IGNORE: "history_failed" });
  await (await shop.start()).kill("SIGKILL");
  const env = { GRAMSCOPE_HISTORY_PATH: join(shop.path, "history.db", "under-a-file") };
  const bot = await shop.start({ faults: "refund export", env });
  await shop.send("/refund");
  await shop.hears(/no receipt/);
  await shop.drop("/export");
  await bot.exited;
  await shop.launch({ faults: "export", env }).exited;
  expect(shop.headlines()).toEqual([
    "rings 🟠 shop: command:refund failed",
    "rings 🔴 shop: crashed",
    "rings 🔴 shop: crashed",
  ]);
});

test(
  "further messages from one place are silent, a day away rings, and a warning rings once",
  SLOW,
  async () => {
    const shop = await shopAt();
    let bot = await shop.start({ faults: "warning" });
    await bot.flush();
    for (const shelf of ["tea", "coffee"]) {
      await shop.send(`/search ${shelf}`);
      await bot.flush();
    }
    await bot.kill();
    await shop.at("Wed 10:00");
    bot = await shop.start({ faults: "warning" });
    await shop.send("/search tea");
    await bot.flush();
    expect(shop.headlines()).toEqual([
      "rings 🟠 shop: warning (till_unbalanced)",
      "rings 🟠 shop: command:search failed",
      "silent ⚪ shop: command:search failed",
      "rings 🟠 shop: command:search failed",
    ]);
    expect(shop.chat.at(-1)?.text).toContain("here again in release 1.0.0: 2 times for 1 user");

    await shop.send("/status");
    expect(shop.telegram.callsTo("sendMessage").at(-1)?.text).toMatch(
      /^shop receives updates, release 1.0.0\nIn 24 h: 1 user, 1 update, 1 failed\nNo new errors\n/,
    );
  },
);

test("an error and a warning that a storm kept out ring when they come again", SLOW, async () => {
  const shop = await shopAt();
  const notedErrors = async () => {
    const notes = await readerOf(shop.path).read((folder) => folder.query("notes", { prefix: "chat " }));
    return notes.filter(({ key }) => key.includes("/error "));
  };
  for (const [told, noted] of [
    [10, 0],
    [12, 1],
  ]) {
    const bot = await shop.start({ faults: "storm refund" });
    await bot.flush();
    await shop.send("/refund");
    await bot.flush();
    expect(await notedErrors()).toHaveLength(noted);
    await bot.end();
    expect(shop.headlines()).toHaveLength(told);
  }
  expect(shop.headlines().slice(10)).toEqual([
    "rings 🟠 shop: warning (till_11)",
    "rings 🟠 shop: command:refund failed",
  ]);
});

test("another message from a known place rings if it hits most updates", SLOW, async () => {
  const shop = await shopAt();
  const bot = await shop.start();
  async function everyoneSearches(shelf: string) {
    for (let user = 1; user <= 11; user++) await shop.send(`/search ${shelf}`, user);
    await bot.flush();
    return shop.headlines().filter((headline) => headline.includes("🟠"));
  }
  await everyoneSearches("tea");
  expect(await everyoneSearches("coffee")).toEqual(["rings 🟠 shop: command:search failed"]);
  await shop.at("Mon 12:00");
  expect((await everyoneSearches("cocoa")).slice(1)).toEqual([
    "rings 🟠 shop: a known error now hits most updates, 10 of the last 10",
  ]);
});

test("a stall ends with its process, also if the next one began to receive before that", SLOW, async () => {
  const shop = await shopAt();
  shop.cutOff("getUpdates");
  const old = await shop.start({ env: { STALL_AFTER: "1000" } });
  await shop.hears(/receives no updates/);
  const next = await shop.start({ env: { WEBHOOK: "1" } });
  await next.deliver(shop.command("/start"));
  await shop.at("Mon 10:02");
  expect(shop.headlines()).toEqual(["rings 🔴 shop: receives no updates"]);
  await old.kill();
  await shop.at("Mon 10:04");
  await shop.hears(/receives updates again/);
});
