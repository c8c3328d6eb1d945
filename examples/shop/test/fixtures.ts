import type { Bot, Context } from "grammy";
import { type FakeTelegram, startFakeTelegram } from "gramscope/testing";
import { test as base, type Fixtures as KitFixtures } from "gramscope/testing/vitest";
import { type Mock, vi } from "vitest";
import type { ShopContext } from "../context.js";
import type { Logger } from "../middleware/audit.js";
import { createShopBot } from "../shop-bot.js";
import { createStaffBot } from "../staff-bot.js";
import { type Order, Store } from "../store.js";
import { sencha } from "../teas.js";

/** Who sends an update that names nobody else. */
export const CUSTOMER = 1001;
export const CLERK = 7;

interface Fixtures {
  store: Store;
  logger: { info: Mock<Logger["info"]> };
  /** The rate limit's clock, which stands still until a test moves it. */
  clock: { now: number };
  /** The shop bot, polling `telegram`. Every test has one. */
  shop: Bot<ShopContext>;
  /** A second fake Telegram, which the staff bot polls. */
  staffTelegram: FakeTelegram;
  /** An order of `CUSTOMER` for two tins of sencha, not yet confirmed. */
  draft: Order;
}

// Vitest reads a fixture's needs from its first parameter, which must be a pattern even if it has none.
// biome-ignore-start lint/correctness/noEmptyPattern: see above
export const test = base.extend<Fixtures & Pick<KitFixtures, "telegramOptions">>({
  // Strict mode fails a test on a call that Telegram would refuse.
  // A wait ends as soon as it can, so a long timeout costs nothing and spares a busy machine.
  telegramOptions: { strict: true, timeout: 25_000 },
  store: ({}, use) => use(new Store()),
  logger: ({}, use) => use({ info: vi.fn() }),
  clock: ({}, use) => use({ now: 0 }),

  shop: [
    async ({ telegram, events, store, logger, clock }, use) => {
      const { token, apiRoot } = telegram;
      const bot = createShopBot({
        token,
        apiRoot,
        store,
        logger,
        paymentToken: "test",
        now: () => clock.now,
      });
      poll(bot, telegram);
      await events.waitFor("health", { state: "ready" });
      await use(bot);
    },
    { auto: true },
  ],

  staffTelegram: async ({ telegramOptions, store, shop }, use) => {
    const telegram = await startFakeTelegram(telegramOptions);
    const { token, apiRoot } = telegram;
    poll(createStaffBot({ token, apiRoot, store, staffIds: [CLERK], shopApi: shop.api }), telegram);
    await use(telegram);
    await telegram.close();
    telegram.verify();
  },

  draft: ({ store }, use) => use(store.draft(store.customer(CUSTOMER), sencha, 2)),
});
// biome-ignore-end lint/correctness/noEmptyPattern: see above

/** Runs `bot` until `telegram` closes. */
function poll<C extends Context>(bot: Bot<C>, telegram: FakeTelegram): void {
  const running = bot.start();
  telegram.beforeClose(() => Promise.all([bot.stop(), running]));
}

/** The texts that the bot has sent, in order. */
export function replies(telegram: FakeTelegram): unknown[] {
  return telegram.callsTo("sendMessage").map((body) => body.text);
}
