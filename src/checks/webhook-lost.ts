import type { CallEnded, Check, CheckedBot } from "../core/adapter-api.js";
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
  /** Whether that URL is known to be the bot's. One that it found at its start may be an earlier deployment's. */
  let isOwn = false;
  let hadDelivery = false;
  /** Deliveries that were on their way still arrive after that. */
  let removedItself = false;
  /** An answer that overlaps one of the bot's own changes may tell of the time before it. */
  let changes = 0;
  let changing = 0;
  let finding: string | undefined;

  // A delivery does not show that the webhook is back: it may have been on its way, or come by a second URL.
  const find = (message: string | undefined): void => {
    if (message === finding) return;
    finding = message;
    bot.forgetWarnings("webhook_lost");
    if (message) bot.warn("webhook_lost", message);
  };

  const expect = (url: string | undefined): void => {
    expectedUrl = url;
    isOwn = url !== undefined;
    hadDelivery = false;
    if (isOwn) find(undefined);
  };

  const compare = (url: string): void => {
    if (url === "") {
      if (expectedUrl || (hadDelivery && !removedItself)) find(REMOVED);
    } else if (!isOwn) {
      expectedUrl = url;
      isOwn = hadDelivery;
      find(undefined);
    } else {
      find(url === expectedUrl ? undefined : MOVED);
    }
  };

  const change = (url: unknown): CallEnded => {
    changing++;
    return (accepted) => {
      changing--;
      changes++;
      removedItself = !url;
      // A call that failed may have changed it all the same, as when only the answer was lost.
      expect((accepted && asString(url)) || undefined);
    };
  };

  return {
    calls: {
      setwebhook: (payload) => change(read(payload, "url")),
      deletewebhook: () => change(undefined),
      getwebhookinfo() {
        const changesBefore = changes;
        return (_, info) => {
          if (isObject(info) && changing === 0 && changes === changesBefore)
            compare(asString(info.url) ?? "");
        };
      },
    },
    // A polling bot has no webhook to lose.
    polled: () => expect(undefined),
    began(_inFlight, _update, via) {
      hadDelivery ||= via === "webhook";
    },
  };
}
