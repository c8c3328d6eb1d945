import type { BotPublisher } from "../../core/publisher.js";
import { override } from "../shared/adapter.js";
import { runChain } from "../shared/steps.js";
import { type Attempt, instrumentApi, type Owner, passOnObserver } from "./api.js";
import type { Api, Bot, WebhookEnvelope } from "./types.js";

interface Arrival extends Owner {
  readonly raw: unknown;
  readonly viaWebhook: boolean;
}

/**
 * `handleUpdate` copies the transformers, makes the context and asks for `middleware()`, all before its
 * first await. The span begins at the last of these, where there is a context and errors are still bare.
 */
export function instrumentUpdates(bot: Bot, publisher: BotPublisher, attempt: Attempt): void {
  let arriving: Arrival | undefined;
  instrumentApi(bot.api, attempt, () => arriving);

  override(bot, "handleUpdate", (handleUpdate) => (raw, envelope) => {
    const arrival: Arrival = {
      raw,
      viaWebhook: envelope !== undefined,
      update: undefined,
      webhookReplies: 0,
    };
    arriving = arrival;
    try {
      return handleUpdate.call(bot, raw, envelope?.send ? counting(envelope, arrival) : envelope);
    } finally {
      arriving = undefined;
    }
  });

  override(bot, "middleware", (middleware) => () => {
    const chain = middleware.call(bot);
    const arrival = arriving;
    arriving = undefined;
    // Without an arrival, this bot is installed in another as a composer.
    if (arrival === undefined) return chain;
    return (context, next) =>
      publisher.update(
        arrival.raw,
        (update) => {
          arrival.update = update;
          passOnObserver((context as { api: Api }).api, attempt, arrival);
          return runChain(update, chain, context, next);
        },
        { context, via: arrival.viaWebhook ? "webhook" : "manual" },
      );
  });
}

function counting(envelope: WebhookEnvelope, owner: Owner): WebhookEnvelope {
  return {
    send(json) {
      owner.webhookReplies++;
      return envelope.send?.(json);
    },
  };
}
