import type { BotPublisher } from "../../core/adapter-api.js";
import { guarded } from "../../util/guard.js";
import { patch } from "../../util/patch.js";
import { isObject } from "../../util/values.js";
import { noteSeenDirectly } from "../shared/webhook-refusals.js";

// The preload can reach `webhookCallback` itself, and so sees a refusal on any server or host.

/** What one of grammY's adapters makes of a request. */
interface Delivery {
  readonly header?: string | undefined;
  unauthorized(): unknown;
}

export type ServerAdapter = (...args: unknown[]) => Delivery;
type Handler = (...args: unknown[]) => unknown;

export interface WebhookModule {
  webhookCallback(bot: object, adapter?: unknown, ...options: unknown[]): Handler;
}

const publishers = new WeakMap<object, BotPublisher>();
/** The bot whose callback is running. Its first act is to hand the request to its adapter. */
let receiving: BotPublisher | undefined;

export function noteBot(bot: object, publisher: BotPublisher): void {
  publishers.set(bot, publisher);
}

/** For grammY's table of adapters, which it copies as it loads `webhookCallback`. */
export function watchAdapters(adapters: Record<string, ServerAdapter>): void {
  for (const name of Object.keys(adapters)) patch(adapters, name, noticingRefusal);
}

export function watchWebhookCallback(exports: WebhookModule): void {
  patch(exports, "webhookCallback", (webhookCallback) => (bot, adapter, ...options) => {
    const own = typeof adapter === "function" ? guarded(adapter as ServerAdapter, noticingRefusal) : adapter;
    return guarded(webhookCallback(bot, own, ...options), (handler) => (...args) => {
      receiving = publishers.get(bot);
      try {
        return handler(...args);
      } finally {
        receiving = undefined;
      }
    });
  });
}

function noticingRefusal(adapter: ServerAdapter): ServerAdapter {
  return (...args) => {
    const publisher = receiving;
    const delivery = adapter(...args);
    if (publisher === undefined || !isObject(delivery)) return delivery;
    patch(delivery, "unauthorized", (unauthorized) => () => {
      publisher.webhookRejected({ withSecret: Boolean(delivery.header) });
      return unauthorized.call(delivery);
    });
    noteSeenDirectly(publisher);
    return delivery;
  };
}
