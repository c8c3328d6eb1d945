import type { Body } from "../body.js";
import type { FakeTelegramOptions } from "../contract.js";
import { flagOf, textOf } from "../parameters.js";
import { telegramError } from "../replies.js";
import { Inbox, type Parcel } from "./inbox.js";
import { LongPoll } from "./long-poll.js";
import { isLoopback, settingsOf, Webhook } from "./webhook.js";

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
    deleteWebhook: (body) => this.#changeWebhook({ ...body, url: "" }),
  };

  constructor(
    options: FakeTelegramOptions,
    onWebhookReply: (method: string, body: Body) => Promise<unknown>,
  ) {
    this.#webhook = new Webhook(this.inbox, options, onWebhookReply);
  }

  push(update: Parcel["update"]): Parcel {
    const parcel = this.inbox.add(update);
    this.#poll.wake();
    this.#webhook.deliver();
    return parcel;
  }

  /** What the bot registered holds, but for the address and any `secretToken`. */
  setWebhook(url: string, secretToken?: string): void {
    this.#poll.terminate("setWebhook request");
    this.#webhook.redirect(url, secretToken);
  }

  /** Why a queued update cannot leave, unless it is that the bot does not poll. */
  get obstacle(): string | undefined {
    const { url } = this.#webhook;
    if (url === "") return undefined;
    if (isLoopback(url))
      return "it waits its turn, because the webhook has not answered an earlier update, or keeps failing on it";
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
    const url = textOf(body.url);
    const drop = flagOf(body.drop_pending_updates);
    if (drop) this.inbox.remove(this.inbox.pending, "the bot dropped it, with drop_pending_updates");
    // A call that removes a webhook or drops the backlog reads `allowed_updates` only if it sets an address.
    if (url || !(drop || this.#webhook.url)) this.inbox.allowed.set(body.allowed_updates);
    if (url) this.#poll.terminate("setWebhook request");
    this.#webhook.set(url ? settingsOf(body) : undefined);
    return true;
  }
}
