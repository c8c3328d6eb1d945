import type { Check, CheckedBot } from "../core/adapter-api.js";
import { dropsBacklog } from "../telegram/calls.js";

const MESSAGE =
  "The bot told Telegram to throw away its pending updates, so whatever users sent while it was down gets no " +
  "answer. If that is not meant, remove drop_pending_updates (dropPendingUpdates) where the bot starts.";

/** A start threw the backlog away. */
export function pendingDropped(bot: CheckedBot): Check {
  const ended = (accepted: boolean): void => {
    if (accepted) bot.warn("pending_dropped", MESSAGE, { level: "info" });
  };
  return { call: (method, payload) => (dropsBacklog(method, payload) ? ended : undefined) };
}
