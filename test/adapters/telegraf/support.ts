import { dirname } from "node:path";
import { updates } from "gramscope/testing";
import { loadFramework } from "../../conformance/driver.js";
import { fakeTelegram, recorded } from "../../support/telegram.js";

export const pass = (_, next) => next();
export const done = () => {};

/** A copy of Telegraf that no earlier test has instrumented anything of. */
export function freshTelegraf() {
  const folder = dirname(loadFramework.resolve("telegraf"));
  for (const file of Object.keys(loadFramework.cache)) {
    if (file.startsWith(folder)) delete loadFramework.cache[file];
  }
  return { ...loadFramework("telegraf"), ...loadFramework(`${folder}/filters.js`) };
}

/** A bot as `prepare` leaves it, and `send`, which gives the steps of one update in the order that they began. */
export async function setUp(prepare, { telegraf = freshTelegraf(), ...options } = {}) {
  const telegram = await fakeTelegram();
  const events = recorded(telegram);
  const client = { telegram: { apiRoot: telegram.apiRoot } };
  const bot = prepare(new telegraf.Telegraf(telegram.token, { ...client, ...options }));

  const send = async (update) => {
    const before = events.all.length;
    await bot.handleUpdate(typeof update === "string" ? updates.text(update) : update);
    return events.all
      .slice(before)
      .filter(({ name }) => name === "handler.start" || name === "middleware.start")
      .map((event) => event.middleware ?? `handler ${event.handler}`);
  };
  const outcome = () => events.all.findLast((event) => event.outcome)?.outcome;
  const warnings = () => events.of("warning").map(({ code }) => code);
  const replies = () => telegram.callsTo("sendMessage").map(({ text }) => text);
  return { ...telegraf, telegram, events, bot, send, outcome, warnings, replies };
}
