import type { BotPublisher } from "../../core/adapter-api.js";
import { guarded } from "../../util/guard.js";
import { patch } from "../../util/patch.js";
import { read } from "../../util/values.js";
import { describeDelivery } from "../shared/webhook-refusals.js";
import type { Bot } from "./types.js";

type Listener = (...args: unknown[]) => unknown;

/** Tells of each request for the webhook's own path that Telegraf turns away for its secret. */
export function watchWebhookRefusals(bot: Bot, publisher: BotPublisher): void {
  const ownFilter = read(bot, "webhookFilter");

  patch(bot, "webhookCallback", (webhookCallback) => (...args) => {
    const callback = webhookCallback.apply(bot, args) as Listener;
    const [path = "/", options] = args;
    // A filter of the bot's own decides by rules that we cannot know.
    if (!read(options, "secretToken") || read(bot, "webhookFilter") !== ownFilter) return callback;

    // It refuses before its first await, by calling `next` or else with a 403.
    return guarded(callback, (handle) => (request, response, next) => {
      if (read(request, "method") !== "POST" || read(request, "url") !== path)
        return handle(request, response, next);
      let passedOn = false;
      const passOn = (...given: unknown[]): unknown => {
        passedOn = true;
        return (next as Listener)(...given);
      };
      const handling = handle(request, response, next === undefined ? undefined : passOn);
      if (passedOn || read(response, "statusCode") === 403)
        publisher.webhookRejected(describeDelivery(request));
      return handling;
    });
  });
}
