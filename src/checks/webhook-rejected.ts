import type { Check, CheckedBot } from "../core/adapter-api.js";
import { asNumber, asString, read } from "../util/values.js";

/** Telegram retries a refused delivery, so a real fault repeats. */
const REPEATS = 3;
/** A bot that has taken a delivery this recently works, and whoever it turns away is a stranger. */
const WORKING_FOR = 60_000;

const MESSAGE =
  "The bot's webhook handler is turning deliveries away because their secret token is not the one that it " +
  "expects. Call setWebhook again with the secret_token that the handler is given.";

/** The bot's own webhook handler turns Telegram's deliveries away. Anyone can post to a webhook, so one refusal proves little. */
export function webhookRejected(bot: CheckedBot): Check {
  let since = Date.now();
  let acceptedAt: number | undefined;
  let refusals = 0;
  /** Calls of `setWebhook` under way. A bot with a new secret at each start gets the old one until they end. */
  let setting = 0;

  return {
    began(_inFlight, _update, via) {
      if (via === "polling") return;
      acceptedAt = Date.now();
      refusals = 0;
    },
    rejected({ withSecret, isUpdate }) {
      if (setting > 0 || isUpdate === false || (withSecret === false && !isUpdate)) return;
      refusals++;
      const isFault =
        acceptedAt === undefined
          ? withSecret || refusals >= REPEATS
          : refusals >= REPEATS && Date.now() - acceptedAt > WORKING_FOR;
      if (isFault) bot.warn("webhook_rejected", MESSAGE);
    },
    calls: {
      setwebhook() {
        setting++;
        return (accepted) => {
          setting--;
          if (accepted) since = Date.now();
        };
      },
      // Telegram's own account needs no second witness, once it is newer than the last good delivery.
      getwebhookinfo: () => (_, info) => {
        const failedAt = (asNumber(read(info, "last_error_date")) ?? 0) * 1000;
        const isRefusal = /^Wrong response from the webhook: 401\b/.test(
          asString(read(info, "last_error_message")) ?? "",
        );
        if (isRefusal && setting === 0 && failedAt > Math.max(acceptedAt ?? 0, since))
          bot.warn("webhook_rejected", MESSAGE);
      },
    },
  };
}
