import { Bot } from "grammy";
import { instrument } from "gramscope";
import { startFakeTelegram } from "gramscope/testing";
import { onTestFinished } from "vitest";
import { PATIENCE } from "../support/telegram.js";

/** A server with no stubs, and `call`, which speaks to it as a bot on plain fetch would. */
export async function bareTelegram(options = {}) {
  const telegram = await startFakeTelegram({ timeout: PATIENCE, ...options });
  onTestFinished(() => telegram.close());
  const post = (method, init) =>
    fetch(`${telegram.apiRoot}/bot${telegram.token}/${method}`, { method: "POST", ...init });
  const send = (method, body = {}, init = {}) =>
    post(method, { headers: { "content-type": "application/json" }, body: JSON.stringify(body), ...init });
  const call = async (method, body = {}) => (await send(method, body)).json();
  return { telegram, post, send, call };
}

export function plainBot(telegram) {
  const bot = new Bot(telegram.token, { client: { apiRoot: telegram.apiRoot } });
  telegram.beforeClose(() => bot.stop());
  return bot;
}

export const observedBot = (telegram, options?) => instrument(plainBot(telegram), options);
