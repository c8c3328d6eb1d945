import { type EventEmitter, errorMonitor } from "node:events";
import type { Publisher } from "../../core/adapter-api.js";
import { safely, safelyLater } from "../../util/guard.js";
import { patch } from "../../util/patch.js";
import { hasSeam } from "../shared/adapter.js";
import { webhookReady } from "../shared/implied-runs.js";
import type { Bot } from "./types.js";

/** Follows the built-in webhook server. A run lasts for as long as it listens. */
export function instrumentWebhook(bot: Bot, publisher: Publisher): void {
  let followed: EventEmitter | undefined;

  const follow = (): void => {
    const server = bot._webHook?._server ?? bot._webHook?._webServer;
    const expected = Boolean(bot._webHook) || bot.hasOpenWebHook();
    if (expected)
      hasSeam(publisher, server !== undefined, "_webHook._server", "webhook start-up or shutdown events");
    if (server === undefined || server === followed) return;
    followed = server;
    const on = (event: string | symbol, listener: (error: unknown) => void): unknown =>
      server.on(event, (error: unknown) => safely(() => listener(error)));
    on("listening", () => webhookReady(publisher));
    on("close", () => {
      if (publisher.run?.method === "webhook") publisher.run.stop();
    });
    // Unlike a listener for "error", this leaves the error as unhandled as it was.
    on(errorMonitor, (error) => {
      if (bot.hasOpenWebHook() || bot.isPolling()) return;
      publisher.init(() => {});
      (publisher.run ?? publisher.start("webhook")).fail(error);
    });
  };

  follow();
  // Later, so that a `subscribe` further down the same start-up code hears it.
  safelyLater(() => {
    if (bot.hasOpenWebHook()) webhookReady(publisher);
  });

  patch(bot, "openWebHook", (openWebHook) => (...args) => {
    const result = openWebHook.apply(bot, args);
    follow();
    return result;
  });
}
