import { type ApiAddress, addressFrom } from "../../telegram/address.js";
import { guardedCall } from "../../util/guard.js";
import { clientOfAgent } from "../../util/host/own-client.js";
import { asString, read } from "../../util/values.js";
import { type Adapter, LATE_INSTRUMENT } from "../shared/adapter.js";
import { AdapterPublisher } from "../shared/publisher.js";
import { unsupportedVersion } from "../shared/versions.js";
import { instrumentComposer, instrumentOnce } from "./composer.js";
import { instrumentLifecycle } from "./lifecycle.js";
import { telegrafPatches } from "./preload.js";
import { type Attempt, instrumentRequests } from "./requests.js";
import { isBot, isComposer, isRouter, isTooOld } from "./shapes.js";
import type { Bot, MiddlewareObject } from "./types.js";
import { instrumentUpdates } from "./updates.js";
import { watchWebhookRefusals } from "./webhook-refusals.js";
import { maskWebhookSecrets } from "./webhook-secrets.js";
import { wrapMiddleware } from "./wrap-middleware.js";

export const telegraf: Adapter = {
  supports: "a Telegraf bot, Composer, scene, Stage or Router",
  recognises: (target) => isComposer(target) || isRouter(target),
  preload: telegrafPatches,
  instrument(target) {
    if (isRouter(target)) {
      instrumentOnce(target, wrapMiddleware);
      return undefined;
    }
    const inTime = instrumentComposer(target as MiddlewareObject, wrapMiddleware);
    if (!isBot(target)) return undefined;

    const bot = target;
    const publisher = new AdapterPublisher(bot, {
      framework: "telegraf",
      address: () => addressOf(bot),
      // Telegraf takes a missing token, and complains at the first call.
      token: asString(bot.telegram.token) ?? "",
      botInfo: () => bot.botInfo,
      getWebhookInfo: (signal) => bot.telegram.callApi("getWebhookInfo", {}, { signal }),
    });
    // In an older version, even an empty chain may look filled.
    if (isTooOld(bot)) publisher.warn(...unsupportedVersion("telegraf"));
    else if (!inTime) publisher.warn(...LATE_INSTRUMENT);
    const lifecycle = instrumentLifecycle(bot, publisher);
    const publish = maskWebhookSecrets(bot, publisher, lifecycle.attempt);
    const attempt: Attempt = (call, send, own) => guardedCall(send, (tracked) => publish(call, tracked, own));
    instrumentUpdates(bot, publisher, lifecycle.starting, instrumentRequests(bot, publisher, attempt));
    watchWebhookRefusals(bot, publisher);
    return publisher;
  },
};

function addressOf({ telegram }: Bot): ApiAddress {
  const token = asString(telegram.token) ?? "";
  const options = read(telegram, "options");
  const path = `./${read(options, "apiMode")}${token}${read(options, "testEnv") ? "/test" : ""}/getMe`;
  // Telegraf resolves the path as a link, so a root's last segment counts only with a slash after it.
  const address = addressFrom(token, new URL(path, asString(read(options, "apiRoot"))).href);
  return { ...address, client: () => clientOfAgent(read(options, "agent")) };
}
