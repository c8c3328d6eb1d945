import type { Check, CheckedBot } from "../core/adapter-api.js";
import { asString, isObject, read } from "../util/values.js";

// The URL stays out of both, as it often holds a secret.
const REMOVED =
  "The bot's webhook has been removed, so Telegram sends it nothing. A copy of the bot that starts polling " +
  "with the same token, as on a developer's machine, does that. Stop that copy, and set the webhook again.";
const MOVED =
  "The bot's webhook now points to another URL, so Telegram sends its updates there. Another deployment with " +
  "the same token has set its own. Give each one a token of its own, and set the webhook again.";

/** The webhook was removed or now points elsewhere. It shows in any `getWebhookInfo`, such as the probe's. */
export function webhookLost(bot: CheckedBot): Check {
  let expectedUrl: string | undefined;
  let hadDelivery = false;
  /** An answer that overlaps one of the bot's own changes may tell of the time before it. */
  let changes = 0;
  let changing = 0;

  const compare = (url: string): void => {
    if (url === "") {
      if (expectedUrl || hadDelivery) bot.warn("webhook_lost", REMOVED);
      return;
    }
    expectedUrl ??= url;
    if (url !== expectedUrl) bot.warn("webhook_lost", MOVED);
  };

  return {
    call(method, payload) {
      if (method === "setwebhook" || method === "deletewebhook") {
        changing++;
        return (accepted) => {
          changing--;
          changes++;
          if (!accepted) return;
          expectedUrl = (method === "setwebhook" && asString(read(payload, "url"))) || undefined;
          hadDelivery = false;
        };
      }
      if (method !== "getwebhookinfo") return undefined;
      const changesBefore = changes;
      return (_, info) => {
        if (isObject(info) && changing === 0 && changes === changesBefore) compare(asString(info.url) ?? "");
      };
    },
    // A polling bot has no webhook to lose.
    polled() {
      expectedUrl = undefined;
      hadDelivery = false;
    },
    began(_inFlight, _update, via) {
      hadDelivery ||= via === "webhook";
    },
  };
}
