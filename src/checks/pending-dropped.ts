import type { CallBegan, Check, CheckedBot } from "../core/adapter-api.js";
import { meansTrue, textParameter } from "../telegram/parameters.js";
import { read } from "../util/values.js";

const MESSAGE =
  "The bot told Telegram to throw away its pending updates, so whatever users sent while it was down gets no " +
  "answer. If that is not meant, remove drop_pending_updates (dropPendingUpdates) where the bot starts.";

/** A start threw the backlog away. */
export function pendingDropped(bot: CheckedBot): Check {
  const ended = (accepted: boolean): void => {
    if (accepted) bot.warn("pending_dropped", MESSAGE, { level: "info" });
  };
  const changesWebhook: CallBegan = (payload) =>
    meansTrue(textParameter(payload, "drop_pending_updates")) ? ended : undefined;
  return {
    calls: {
      // A negative offset keeps only the last few.
      getupdates: (payload) => (Number(read(payload, "offset")) < 0 ? ended : undefined),
      setwebhook: changesWebhook,
      deletewebhook: changesWebhook,
    },
  };
}
