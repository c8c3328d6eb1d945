import type { Publisher } from "../../core/publisher.js";
import type { ApiCall, ApiReply, ReplyReader } from "../../core/request.js";
import type { UpdateScope } from "../../core/update.js";
import { isObject, read } from "../../core/values.js";
import { hasMethods, hasSeam, override } from "../shared/adapter.js";
import { overrideValues } from "./property.js";
import type { Bot, Client, Signal, WebhookResponse } from "./types.js";

export interface Call extends ApiCall {
  signal: Signal | undefined;
}

/** Publishes one attempt on the wire. */
export type Attempt = (call: Call, send: () => Promise<unknown>) => Promise<unknown>;

/** The update that a client was made for. Telegraf makes a client for each. */
export interface Owner {
  readonly update: UpdateScope;
  readonly response: WebhookResponse | undefined;
}

export type ObserveClient = (client: Client, owner?: Owner) => void;

const reader: ReplyReader = {
  resolved: (result) => ({ ok: true, result }),
  // A TelegramError holds the envelope in `response`, and the call in `on`.
  rejected(error) {
    const envelope = read(error, "response");
    return isObject(envelope) && isObject(read(error, "on"))
      ? ({ ...envelope, ok: false } as ApiReply)
      : undefined;
  },
};

/** Observes `bot.telegram`, and returns what observes the client of an update. */
export function instrumentRequests(bot: Bot, publisher: Publisher, attempt: Attempt): ObserveClient {
  const observedClients = new WeakSet<Client>();

  const observeClient: ObserveClient = (client, owner) => {
    if (!isObject(client) || observedClients.has(client)) return;
    if (!hasSeam(publisher, hasMethods(client, "callApi"), "callApi", "request or polling events")) return;
    observedClients.add(client);
    // Whatever is put on the class later, such as a test's spy, must still be called.
    const bearer: Pick<Client, "callApi"> = Object.hasOwn(client, "callApi")
      ? { callApi: client.callApi }
      : Object.getPrototypeOf(client);

    override(client, "callApi", () => {
      return function callApi(this: Client, ...args) {
        const [method, payload, options] = args;
        const signal = options?.signal;
        // It never reaches Telegram.
        if (signal?.aborted) return bearer.callApi.apply(this, args);
        const call: Call = { method, payload, signal, reader, update: owner?.update, webhookReply: false };
        return attempt(call, () => {
          const wasOpen = isOpen(owner?.response);
          const result = bearer.callApi.apply(this, args);
          call.webhookReply = wasOpen && !isOpen(owner?.response);
          return result;
        });
      };
    });
  };

  overrideValues(bot, "telegram", (client) => {
    observeClient(client);
    return client;
  });
  return observeClient;
}

function isOpen(response: WebhookResponse | undefined): boolean {
  return response?.writableEnded === false;
}
