import { updates } from "gramscope/testing";
import { test as base } from "gramscope/testing/vitest";
import { describe } from "vitest";
import { gate } from "../support/changes.js";
import { PATIENCE } from "../support/telegram.js";
import { observedBot } from "./support.js";

const test = base.extend({ telegramOptions: { timeout: PATIENCE } });

const TESTS = 50;

describe.concurrent("fifty tests at once", () => {
  // No handler ends until all have begun, so the tests cannot pass by taking turns.
  const allBegun = gate();
  let begun = 0;

  test.for([...Array(TESTS).keys()])(
    "test %i sees only its own bot",
    async (n, { telegram, events, expect }) => {
      telegram.expect("setMyCommands");
      telegram.expect("sendMessage", ({ text }) => void expect(text).toBe(`reply ${n}`));
      const bot = observedBot(telegram, { name: "shop" });
      bot.command(`mine${n}`, async (context) => {
        if (++begun === TESTS) allBegun.open();
        await allBegun.opened;
        await context.reply(`reply ${n}`);
      });
      await bot.api.setMyCommands([]);
      bot.start();

      const end = await telegram.pushUpdate(updates.command(`mine${n}`, { update_id: 1 }));
      expect(end).toMatchObject({ handler: `command:mine${n}`, duplicate: false });
      expect(events.of("handler.stop").map(({ handler }) => handler)).toEqual([`command:mine${n}`]);
    },
  );
});

describe("the fixture", () => {
  let earlier;

  test.fails("fails a test whose expectation is not met", ({ telegram }) => {
    earlier = telegram;
    telegram.expect("sendMessage");
  });

  test("has closed that test's server all the same", async ({ expect }) => {
    await expect(earlier.pushUpdate({})).rejects.toThrow("the server is closed");
  });
});
