import { instrument } from "gramscope";
import { updates } from "gramscope/testing";
import { onTestFinished, vi } from "vitest";
import { loadFramework } from "../../conformance/driver.js";
import { fakeTelegram, recorded } from "../../support/telegram.js";

export const gramio = loadFramework("gramio");

export const auth = (_, next) => next();
export const done = () => {};
export const fail = () => {
  throw new Error("no");
};

/** A bot as `prepare` leaves it, with its own Telegram and its events. */
export async function startBot(prepare = instrument, options = {}) {
  const telegram = await fakeTelegram();
  const events = recorded(telegram);
  const api = { baseURL: `${telegram.apiRoot}/bot`, retryGetUpdatesWait: 10 };
  const bot = prepare(new gramio.Bot(telegram.token, { api, ...options }));
  telegram.beforeClose(() => bot.stop(0));

  /** Handles one update. Gives its steps in the order that they began, then its outcome. */
  const send = async (update) => {
    const before = events.all.length;
    await bot.updates.handleUpdate(typeof update === "string" ? updates.text(update) : update);
    return events.all.slice(before).flatMap((event) => {
      if (event.name === "handler.start") return `handler ${event.handler}`;
      if (event.name === "middleware.start") return event.middleware;
      return "outcome" in event ? event.outcome : [];
    });
  };
  const warnings = () => events.of("warning").map(({ code }) => code);
  return { bot, telegram, events, send, warnings };
}

/** The arguments of each `console.error` until the test ends. */
export function errorLog() {
  const spy = vi.spyOn(console, "error").mockImplementation(done);
  onTestFinished(() => spy.mockRestore());
  return spy.mock.calls;
}
