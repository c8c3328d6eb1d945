import type { Publisher } from "../../core/adapter-api.js";
import { limits } from "../../util/limits.js";
import { patch } from "../../util/patch.js";
import { asString, read } from "../../util/values.js";
import type { Attempt } from "./requests.js";
import type { Bot } from "./types.js";

// The default path of a webhook is its only secret, unless there is a secret token. To mask a path
// of plain words, such as /webhook, would eat ordinary text, so only what looks generated counts.
const LONG_WORD = /[\w-]{24,}/g;

/** Masks the secret token and secret path of the bot's webhooks. Returns `attempt`, watching `setWebhook`. */
export function maskWebhookSecrets(bot: Bot, publisher: Publisher, attempt: Attempt): Attempt {
  const masked = new Set<string>();
  const mask = (secret: string | undefined): void => {
    if (!secret?.trim() || masked.has(secret) || masked.size >= limits.webhookSecrets) return;
    masked.add(secret);
    publisher.configure({ secrets: [secret] });
  };
  const maskPath = (pathOrUrl: unknown): void => {
    const path = asString(pathOrUrl)?.replace(/^\w+:\/\/[^/]*/, "");
    for (const word of path?.match(LONG_WORD) ?? []) if (/\d/.test(word)) mask(word);
  };

  patch(bot, "webhookCallback", (webhookCallback) => (...args) => {
    const [path, options] = args;
    mask(asString(read(options, "secretToken")));
    maskPath(path);
    return webhookCallback.apply(bot, args);
  });

  return (call, send, own) => {
    if (call.method === "setWebhook") maskPath(read(call.payload, "url"));
    return attempt(call, send, own);
  };
}
