import type { ApiCall, Publisher, Run } from "../../core/adapter-api.js";
import { read } from "../../util/values.js";

/** Begins a run of a framework that neither asks who the bot is nor has anything to wait for. */
export function startReady(publisher: Publisher, ...args: Parameters<Publisher["start"]>): Run {
  publisher.init(() => {});
  const run = publisher.start(...args);
  run.ready();
  return run;
}

/** The bot can receive updates by webhook, unless it is polling. */
export function webhookReady(publisher: Publisher): void {
  if ((publisher.run?.method ?? "manual") === "manual") startReady(publisher, "webhook");
}

/**
 * Takes note of a call that Telegram accepted. Where the user's own server hands updates to the bot,
 * its `setWebhook` is the only sign that it is ready before the first of them arrives.
 */
export function noteAccepted(publisher: Publisher, { method, payload }: ApiCall): void {
  if (method === "setWebhook" && read(payload, "url")) webhookReady(publisher);
}
