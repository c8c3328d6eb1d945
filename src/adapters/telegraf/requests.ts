import type { ApiCall, Publisher, ReplyReader, UpdateRef } from "../../core/adapter-api.js";
import type { ApiReply } from "../../telegram/reply.js";
import { patchAccess, patchValue } from "../../util/patch.js";
import { privateField } from "../../util/private-field.js";
import { hasMethods, isObject, read } from "../../util/values.js";
import { hasSeam } from "../shared/adapter.js";
import type { Bot, Client, Signal, WebhookResponse } from "./types.js";

export interface Call extends ApiCall {
  signal: Signal | undefined;
}

/** Publishes one attempt on the wire. */
export type Attempt = (call: Call, send: () => Promise<unknown>, own?: UpdateRef) => Promise<unknown>;

/** The update that a client was made for. Telegraf makes a client for each. */
export interface ClientUpdate {
  readonly ref: UpdateRef;
  readonly response: WebhookResponse | undefined;
}

export type ObserveClient = (client: Client, served?: ClientUpdate) => void;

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
  const isObserved = privateField<true>();

  const observeClient: ObserveClient = (client, served) => {
    if (!isObject(client) || isObserved.get(client)) return;
    if (!hasSeam(publisher, hasMethods(client, "callApi"), "callApi", "request or polling events")) return;
    isObserved.set(client, true);
    // Whatever is put on the class later, such as a test's spy, must still be called.
    const bearer: Pick<Client, "callApi"> = Object.hasOwn(client, "callApi")
      ? { callApi: client.callApi }
      : Object.getPrototypeOf(client);

    patchValue(client, "callApi", function callApi(this: Client, ...args) {
      const [method, payload, options] = args;
      const signal = options?.signal;
      // It never reaches Telegram.
      if (signal?.aborted) return bearer.callApi.apply(this, args);
      const call: Call = { method, payload, signal, reader, webhookReply: false };
      const send = (): Promise<unknown> => {
        const wasOpen = isOpen(served?.response);
        const result = bearer.callApi.apply(this, args);
        call.webhookReply = wasOpen && !isOpen(served?.response);
        return result;
      };
      return attempt(call, send, served?.ref);
    });
  };

  observeClient(bot.telegram);
  patchAccess(bot, "telegram", {
    set(client) {
      observeClient(client);
      return client;
    },
  });
  return observeClient;
}

function isOpen(response: WebhookResponse | undefined): boolean {
  return response?.writableEnded === false;
}
