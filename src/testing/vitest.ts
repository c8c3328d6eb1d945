import { test as base, type TestAPI } from "vitest";
import type { FakeTelegram, FakeTelegramOptions } from "./contract.js";
import { startFakeTelegram } from "./fake-telegram.js";
import { type Recorder, recordEvents } from "./recorder.js";

export interface Fixtures {
  /** The options of `telegram`. Its `timeout` holds for `events` too. */
  telegramOptions: FakeTelegramOptions;
  /** A server of this test's own. After the test it is closed and verified. */
  telegram: FakeTelegram;
  /** The events of the bot that has `telegram.token`. */
  events: Recorder;
}

/**
 * Vitest's `test`, with a fake Telegram and a recorder for each test that asks for them.
 *
 * @example
 * test("greets", async ({ telegram }) => {
 *   telegram.expect("sendMessage");
 *   await telegram.pushUpdate(updates.command("start"));
 * });
 */
export const test: TestAPI<Fixtures> = base.extend<Fixtures>({
  telegramOptions: {},
  telegram: async ({ telegramOptions }, use) => {
    const telegram = await startFakeTelegram(telegramOptions);
    await use(telegram);
    // Closing first lets the calls of the bot's shutdown count.
    await telegram.close();
    telegram.verify();
  },
  events: async ({ telegram, telegramOptions }, use) => {
    const events = recordEvents({ bot: telegram.botId, timeout: telegramOptions.timeout });
    await use(events);
    events.stop();
  },
});
