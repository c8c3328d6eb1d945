import {
  type FakeTelegram,
  type FakeTelegramOptions,
  recordEvents,
  startFakeTelegram,
} from "gramscope/testing";
import { onTestFinished } from "vitest";

/** Long enough for a loaded machine, and short of the test's own timeout. */
export const PATIENCE = 25_000;

/** A fake Telegram on which every call succeeds, closed when the test ends. */
export async function fakeTelegram(options: FakeTelegramOptions = {}) {
  const telegram = await startFakeTelegram({ timeout: PATIENCE, ...options });
  telegram.stub();
  onTestFinished(() => telegram.close());
  return telegram;
}

/** Records the events of that server's bot until the test ends. */
export function recorded(telegram: Pick<FakeTelegram, "botId">) {
  const events = recordEvents({ bot: telegram.botId, timeout: PATIENCE });
  onTestFinished(events.stop);
  return events;
}
