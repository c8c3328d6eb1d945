import { asString } from "../util/values.js";
import type { Body } from "./body.js";
import { Inbox, type Parcel } from "./inbox.js";
import { LongPoll } from "./long-poll.js";
import { telegramError } from "./replies.js";
import { isLoopback, Webhook } from "./webhook.js";

/** A method that works unstubbed. `gone` aborts when the bot hangs up. */
export type BuiltIn = (body: Body, gone: AbortSignal) => unknown;

const WEBHOOK_IS_SET = telegramError(
  409,
  "Conflict: can't use getUpdates method while webhook is active; use deleteWebhook to delete the webhook first",
);

/** Gets updates to the bot, by long poll or by webhook. */
export class Delivery {
  readonly inbox = new Inbox();
  readonly #poll = new LongPoll(this.inbox);
  readonly #webhook: Webhook;

  readonly methods: Record<string, BuiltIn> = {
    getUpdates: (body, gone) => (this.#webhook.url ? WEBHOOK_IS_SET : this.#poll.getUpdates(body, gone)),
    getWebhookInfo: () => this.#webhook.info(),
    setWebhook: (body) => this.#changeWebhook(body),
    deleteWebhook: ({ drop_pending_updates }) => this.#changeWebhook({ drop_pending_updates }),
  };

  constructor(onWebhookReply: (method: string, body: Body) => Promise<unknown>) {
    this.#webhook = new Webhook(this.inbox, onWebhookReply);
  }

  push(update: Parcel["update"]): Parcel {
    const parcel = this.inbox.add(update);
    this.#poll.wake();
    this.#webhook.deliver();
    return parcel;
  }

  /** Without `secretToken`, the one that the bot registered holds. */
  setWebhook(url: string, secretToken = this.#webhook.secretToken): void {
    this.#changeWebhook({ url, secret_token: secretToken });
  }

  /** Why a queued update cannot leave, unless it is that the bot does not poll. */
  get obstacle(): string | undefined {
    const { url } = this.#webhook;
    if (url === "" || isLoopback(url)) return undefined;
    return (
      "the bot's webhook is not a loopback http:// address, and the fake posts to no other. " +
      "After the bot has started, call telegram.setWebhook() with the address that it listens on"
    );
  }

  close(): void {
    // Some frameworks leave their poll open when they stop, and would log its reset as an error.
    this.#poll.expire();
    this.#webhook.close();
  }

  #changeWebhook(body: Body): true {
    const url = asString(body.url) ?? "";
    if (body.drop_pending_updates) {
      this.inbox.remove(this.inbox.pending, "the bot dropped it, with drop_pending_updates");
    }
    this.inbox.allow(body.allowed_updates);
    if (url) this.#poll.terminate("setWebhook request");
    this.#webhook.set(url, asString(body.secret_token));
    return true;
  }
}
