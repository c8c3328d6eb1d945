import { Bot } from "grammy";
import { instrument } from "gramscope";
import { serveInspector } from "gramscope/inspector";
import { onTestFinished } from "vitest";
import { fakeTelegram } from "../../support/telegram.js";

/** It would run, or break out, if it were ever taken for HTML or for code. */
export const HOSTILE =
  // biome-ignore lint/suspicious/noTemplateCurlyInString: it is meant as text
  '</script><img src=x onerror="window.pwned=1">`${process.exit(7)}`"); process.exit(7); */ \\ \n// \u2028\u202e 😀';

/** Asks the inspector behind a link, as its page does. */
export function viewerOf(link: string) {
  const url = new URL(link);
  const token = new URLSearchParams(url.hash.slice(1)).get("token") ?? "";
  const ask = async (api: string, params = {}) => {
    const query = new URLSearchParams({ api, ...params });
    const response = await fetch(new URL(`?${query}`, url), { headers: { "x-gramscope-token": token } });
    return JSON.parse(await response.text());
  };
  const rows = async (filter = {}) => (await ask("updates", filter)).rows;
  const latest = async (filter = {}) => ask("update", { id: (await rows(filter))[0].id });
  return { origin: url.origin, token, ask, rows, latest };
}

/** An inspector on a free port, closed when the test ends. */
export async function inspect(options = {}) {
  const server = await serveInspector({ port: 0, quiet: true, ...options });
  onTestFinished(server.close);
  return { ...server, ...viewerOf(server.url) };
}

let made = 0;

/** A polling grammY bot with a name of its own, on a fake Telegram. */
export async function runningBot(setUp: (bot: Bot) => unknown, name = `inspected-${++made}`) {
  const telegram = await fakeTelegram();
  const bot = instrument(new Bot(telegram.token, { client: { apiRoot: telegram.apiRoot } }), { name });
  setUp(bot);
  bot.catch(() => {});
  const running = bot.start().catch(() => {});
  telegram.beforeClose(async () => {
    await bot.stop();
    await running;
  });
  await telegram.waitForCall("getUpdates");
  return { telegram, bot, name };
}

/** A promise that the test settles, and at the latest its end. */
export function gate() {
  let open = () => {};
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  onTestFinished(open);
  return { open, opened };
}
