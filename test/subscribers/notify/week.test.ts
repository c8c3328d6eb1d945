import { updates } from "gramscope/testing";
import { expect, test } from "vitest";
import { openShop, TIGHT_HEAP } from "./shop/index.js";

// Read week.txt as the phone's owner would: each ring must be worth waking for, and no fault may be missing.
test("a bad week", { timeout: 400_000 }, async () => {
  const shop = await openShop({
    GRAMSCOPE_NOTIFY_DIGEST: "09:00",
    GRAMSCOPE_INSPECTOR_URL: "https://shop.example/inspector/#token=the-inspectors-secret",
  });
  const { at, send, drop, telegram } = shop;

  await at(
    "Mon 10:00",
    "Release 1.0.0 goes out, and then 1.1.0. Each deployment is a SIGTERM with no handler.",
  );
  let bot = await shop.start({ release: "1.0.0" });
  await send("/start");
  await bot.end();
  bot = await shop.start({ release: "1.1.0", faults: "refund" });

  await at("Mon 14:00", "Three users meet a bug in /refund, and a payment meets it too.");
  for (const user of [7, 8, 9, 9]) await send("/refund", user);
  await bot.flush();
  const refundBug = shop.groupOf(/no receipt/);
  const invoice = { currency: "EUR", total_amount: 450, telegram_payment_charge_id: "charge-1" };
  await telegram.pushUpdate(
    shop.numbered(updates.payment("tea", { from: { id: 8 }, successful_payment: invoice })),
  );
  await bot.flush();
  await at("Mon 14:11");

  await at("Mon 18:00", "The same release is restarted, and the bug goes on.");
  await bot.end();
  bot = await shop.start({ release: "1.1.0", faults: "refund" });
  await send("/refund", 10);
  await bot.flush();
  await at("Mon 18:11");
  await at("Tue 09:00");

  await at("Tue 11:00", "The owner resolves the bug, and deploys 1.2.0 with the fix.");
  await shop.judge(refundBug, "resolved");
  await bot.end();
  bot = await shop.start({ release: "1.2.0", faults: "export" });
  await send("/refund");

  await at(
    "Wed 03:00",
    "An /export crashes the process. Telegram delivers it again at each of six restarts.",
  );
  await drop("/export");
  await bot.exited;
  for (let restart = 0; restart < 6; restart++) {
    shop.pass(30);
    await shop.launch({ release: "1.2.0", faults: "export" }).exited;
  }
  await at("Wed 03:10", "The owner deploys 1.2.1.");
  bot = await shop.start({ release: "1.2.1", flags: TIGHT_HEAP });
  await send("/start");
  await at("Wed 03:16");
  await at("Wed 09:00");
  await at("Thu 09:00");

  await at("Thu 15:00", "A cache fills the heap.");
  await send("/catalog");
  await shop.hears(/memory_low/);
  await at("Thu 15:20", "The heap runs out, and the supervisor restarts the bot.");
  await drop("/photos");
  await bot.exited;
  shop.pass(5);
  bot = await shop.start({ release: "1.2.1", faults: "freeze" });
  await send("/start");
  await at("Thu 15:27");

  await at("Thu 23:00", "A /report never returns, until a health check kills the process.");
  await drop("/report");
  await shop.hears(/has been frozen/);
  await bot.kill("SIGKILL");
  shop.pass(60);
  bot = await shop.start({ release: "1.2.1" });
  await send("/start");
  await at("Thu 23:07");

  await at("Fri 02:00", "A search fails as Telegram goes out of reach. Then the host reboots.");
  await bot.end();
  bot = await shop.start({ release: "1.2.1", env: { STALL_AFTER: "5000" } });
  await send("/start");
  shop.cutOff("sendMessage");
  await send("/search tea");
  shop.cutOff("sendMessage", "getUpdates");
  await shop.misses(/receives no updates/);
  await bot.kill("SIGKILL");
  await at("Fri 02:40", "Both are back.");
  shop.cutOff("getUpdates");
  bot = await shop.start({ release: "1.2.1" });
  await shop.hears(/no shelf/);
  shop.cutOff();
  await send("/start");
  await shop.hears(/works again/);
  await at("Fri 09:00", "The owner mutes the search's error, which comes again.");
  await shop.judge(shop.groupOf(/no shelf/), "muted");
  await send("/search tea");
  await bot.flush();
  await at("Sat 09:00");

  await at(
    "Sat 12:00",
    "Release 1.3.0 runs as two replicas behind a webhook. It brings the bug in /refund back.",
  );
  await bot.end();
  const replicas: (typeof bot)[] = [];
  for (const _ of ["first", "second"])
    replicas.push(await shop.start({ release: "1.3.0", faults: "refund", env: { WEBHOOK: "1" } }));
  async function deliver(text: string, users: number[]) {
    for (const user of users) {
      const replica = replicas[user % 2] as typeof bot;
      await replica.deliver(shop.command(text, user));
      await replica.flush();
    }
  }
  await deliver("/refund", [20, 21, 22, 23]);
  await at("Sat 12:11");

  await at("Sun 08:00", "A sale ends, and nearly everyone asks for a refund.");
  await deliver(
    "/refund",
    Array.from({ length: 24 }, (_, index) => 30 + index),
  );
  await at("Sun 08:11");
  await at("Sun 09:00");

  await expect(shop.transcript()).toMatchFileSnapshot("week.txt");
});
