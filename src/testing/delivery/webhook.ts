import { once, setMaxListeners } from "node:events";
import { Agent, type IncomingMessage, request } from "node:http";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { readUpdate } from "../../telegram/updates.js";
import { type Body, parseBody } from "../body.js";
import type { FakeTelegramOptions } from "../contract.js";
import { countOf, textOf } from "../parameters.js";
import { nowInSeconds } from "../updates.js";
import { advance, type Inbox, type Parcel } from "./inbox.js";
import { laneOf } from "./lanes.js";

const DEFAULT_CONNECTIONS = 40;
const MAX_CONNECTIONS = 100;
const TIMEOUT = 60_000;
// These are in seconds.
const MAX_BACKOFF = 60;
const MAX_RETRY_AFTER = 3600;
const DAY = 86_400;
/** How long Telegram keeps the kinds that it does not keep for a day. */
const LIFETIMES: Record<string, number> = {
  inline_query: 30,
  callback_query: 150,
  shipping_query: 150,
  pre_checkout_query: 150,
  chosen_inline_result: 600,
};
/** Telegram does not run these when they come in a webhook's response. */
const IGNORED_IN_RESPONSE = /^(?:$|get|(?:setWebhook|deleteWebhook|close|logOut)$)/i;

/** What `setWebhook` registers. */
export interface Settings {
  readonly url: string;
  readonly secretToken: string;
  readonly maxConnections: number;
  readonly ipAddress: string;
  readonly hasCertificate: boolean;
}

export function settingsOf(body: Body): Settings {
  return {
    url: textOf(body.url),
    secretToken: textOf(body.secret_token),
    maxConnections: countOf(body.max_connections, DEFAULT_CONNECTIONS, MAX_CONNECTIONS),
    ipAddress: textOf(body.ip_address) || "127.0.0.1",
    hasCertificate: Boolean(body.certificate),
  };
}

/** Whether a test may post there. A bot's real webhook address must never get a made-up update. */
export function isLoopback(url: string): boolean {
  if (!URL.canParse(url)) return false;
  const { protocol, hostname } = new URL(url);
  return protocol === "http:" && /^(?:localhost|127(?:\.\d+){3}|\[::1\])$/.test(hostname);
}

/** Posts updates to the registered webhook. */
export class Webhook {
  readonly #inbox: Inbox;
  readonly #options: FakeTelegramOptions;
  readonly #onReply: (method: string, body: Body) => Promise<unknown>;
  readonly #agent = new Agent();
  #settings: Settings | undefined;
  /** The lanes that wait for a response or a retry. An update with no lane is its own. */
  #lanes = new Map<string | Parcel, Parcel>();
  /** Aborts when the settings change, which ends the pauses before retries. */
  #changed = pauseEnder();
  #lastError: { last_error_date: number; last_error_message: string } | undefined;

  /** `onReply` takes a call that the bot made in its response. */
  constructor(
    inbox: Inbox,
    options: FakeTelegramOptions,
    onReply: (method: string, body: Body) => Promise<unknown>,
  ) {
    this.#inbox = inbox;
    this.#options = options;
    this.#onReply = onReply;
  }

  get url(): string {
    return this.#settings?.url ?? "";
  }

  /** Without settings, it removes the webhook. The same ones again change nothing. */
  set(settings: Settings | undefined): void {
    if (!isDeepStrictEqual(settings, this.#settings)) {
      this.#settings = settings;
      this.#lastError = undefined;
      // What waits for a retry keeps its lane until the pause has ended, so that it is still the first.
      for (const [lane, { stage }] of this.#lanes) if (stage === "posted") this.#lanes.delete(lane);
      this.#changed.abort();
      this.#changed = pauseEnder();
    }
    this.deliver();
  }

  redirect(url: string, secretToken: string | undefined): void {
    const current = this.#settings ?? settingsOf({});
    this.set({ ...current, url, secretToken: secretToken ?? current.secretToken });
  }

  info(): object {
    return {
      url: this.url,
      has_custom_certificate: this.#settings?.hasCertificate ?? false,
      pending_update_count: this.#inbox.pending.length,
      ...this.#lastError,
      max_connections: this.#settings?.maxConnections,
      ip_address: this.#settings?.ipAddress,
      allowed_updates: this.#inbox.allowed.listed,
    };
  }

  deliver(): void {
    const settings = this.#settings;
    if (settings === undefined || !isLoopback(settings.url)) return;
    this.#inbox.dropUnwanted();
    for (const parcel of this.#inbox.pending.filter(({ stage }) => stage === "queued")) {
      const posted = [...this.#lanes.values()].filter(({ stage }) => stage === "posted");
      if (posted.length >= settings.maxConnections) return;
      const lane = laneOf(parcel.update) ?? parcel;
      if (!this.#lanes.has(lane)) void this.#deliverOne(parcel, lane, settings);
    }
  }

  close(): void {
    this.set(undefined);
    this.#agent.destroy();
  }

  /** A failed update holds its lane until it gets through, but no connection. */
  async #deliverOne(parcel: Parcel, lane: string | Parcel, settings: Settings): Promise<void> {
    this.#lanes.set(lane, parcel);
    advance(parcel, "posted");
    try {
      const { method, ...body } = await this.#post(parcel, settings);
      const runs = typeof method === "string" && !IGNORED_IN_RESPONSE.test(method);
      // The lane is free at once, but the push ends only when that call has been answered.
      void Promise.resolve(runs && this.#onReply(method, body)).then(() => this.#inbox.remove([parcel]));
    } catch (error) {
      const { message, retryAfter = 0 } = error as Error & { retryAfter?: number };
      this.#lastError = { last_error_date: nowInSeconds(), last_error_message: message };
      advance(parcel, "refused", `the webhook failed (${message})`);
      this.deliver();
      await this.#retry(parcel, retryAfter);
    }
    if (this.#lanes.get(lane) === parcel) this.#lanes.delete(lane);
    this.deliver();
  }

  /** Telegram tries again at once, then after 2, 4, 8 s and so on, or when the response says. */
  async #retry(parcel: Parcel, retryAfter: number): Promise<void> {
    const { webhookRetries = Infinity, webhookRetryDelay } = this.#options;
    const failures = ++parcel.failures;
    if (failures > webhookRetries) return;
    const backoff = failures === 1 ? 0 : Math.min(2 ** (failures - 1), MAX_BACKOFF);
    const seconds = retryAfter > 0 ? Math.min(retryAfter, MAX_RETRY_AFTER) : backoff;
    // Pauses count in full even where the test cuts them short, so it sees as many attempts as Telegram makes.
    parcel.age += seconds;
    if (parcel.age > (LIFETIMES[readUpdate(parcel.update).type] ?? DAY)) {
      return this.#inbox.remove([parcel], parcel.problem);
    }
    const pause = Math.min(seconds * 1000, webhookRetryDelay ?? Infinity);
    await sleep(pause, undefined, { signal: this.#changed.signal, ref: false }).catch(() => {});
    // A poll may have taken it meanwhile.
    if (parcel.stage === "refused" && this.#inbox.pending.includes(parcel)) advance(parcel, "queued");
  }

  /** Resolves to what the response holds. */
  async #post({ update }: Parcel, { url, secretToken }: Settings): Promise<Body> {
    const secret = secretToken && { "x-telegram-bot-api-secret-token": secretToken };
    const headers = { "content-type": "application/json", ...secret };
    const posting = request(url, { method: "POST", headers, agent: this.#agent });
    const { webhookTimeout = TIMEOUT } = this.#options;
    posting.setTimeout(webhookTimeout, () => posting.destroy(new Error("Read timeout expired")));
    // `once` hears errors until the response begins; after that they end the response's stream.
    posting.on("error", () => {}).end(JSON.stringify(update));
    const [response] = (await once(posting, "response")) as [IncomingMessage];
    const bytes = await buffer(response);
    const { statusCode = 0, statusMessage } = response;
    if (statusCode < 300) return callIn(bytes, response.headers["content-type"]);
    const error = new Error(`Wrong response from the webhook: ${statusCode} ${statusMessage}`);
    throw Object.assign(error, { retryAfter: Number(response.headers["retry-after"]) });
  }
}

function pauseEnder(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
}

/** Telegram ignores a response that is no call, such as `OK`. */
function callIn(bytes: Buffer, contentType: string | undefined): Body {
  try {
    return parseBody(bytes, contentType);
  } catch {
    return {};
  }
}
