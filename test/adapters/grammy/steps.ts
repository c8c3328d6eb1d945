import { Bot } from "grammy";
import { subscribe } from "gramscope";
import { onTestFinished } from "vitest";
import { startReceiver } from "../../support/receiver.js";

const user = { id: 7, is_bot: false, first_name: "Ada" };
const chat = { id: 7, type: "private" };
const message = { message_id: 1, date: 1, chat, from: user };
const botInfo = { id: 1, is_bot: true, first_name: "Shop", username: "shop_bot" };

export const text = (text) => ({
  message: {
    ...message,
    text,
    entities: text.startsWith("/")
      ? [{ type: "bot_command", offset: 0, length: text.split(" ")[0].length }]
      : [],
  },
});
export const press = (data) => ({
  callback_query: { id: "1", from: user, chat_instance: "1", message, data },
});
export const from = (kind, fields) => ({ [kind]: { id: "1", from: user, user, chat, ...fields } });

export const pass = (_, next) => next();
export const done = () => {};

let lastBot = 0;

/** A bot, as `prepare` leaves it, and `send`, which gives the steps of one update in the order that they began. */
export async function stepsBot(prepare = (bot) => bot) {
  const telegram = await startReceiver((response) =>
    response.end(JSON.stringify({ ok: true, result: message })),
  );
  const id = String(++lastBot);
  const bot = prepare(new Bot(`${id}:${"A".repeat(35)}`, { botInfo, client: { apiRoot: telegram.url } }));
  const seen = { steps: [], outcome: undefined, culprits: [], warnings: [] };
  const blame = (event) => event.culprit && seen.culprits.push(event.handler ?? event.middleware);
  const unsubscribe = subscribe(
    {
      "handler.start": (event) => seen.steps.push(`handler ${event.handler}`),
      "middleware.start": (event) => seen.steps.push(event.middleware),
      "handler.exception": blame,
      "middleware.exception": blame,
      "update.stop": (event) => Object.assign(seen, { outcome: event.outcome }),
      "update.exception": (event) => Object.assign(seen, { outcome: event.outcome }),
      warning: (event) => seen.warnings.push(event.code),
    },
    { bot: id },
  );
  onTestFinished(unsubscribe);

  let updateId = 0;
  const send = async (update) => {
    seen.steps = [];
    await bot.handleUpdate({
      update_id: ++updateId,
      ...(typeof update === "string" ? text(update) : update),
    });
    return seen.steps;
  };
  /** The callback data of the last keyboard sent, row by row. */
  const buttons = () =>
    telegram.requests
      .map(({ body }) => JSON.parse(body).reply_markup?.inline_keyboard)
      .findLast(Boolean)
      .flat()
      .map((button) => button.callback_data);
  return { bot, send, seen, buttons, telegram };
}
