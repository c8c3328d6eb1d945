import { once } from "node:events";
import { Agent, type IncomingMessage, request } from "node:http";
import { buffer } from "node:stream/consumers";
import { isDeepStrictEqual } from "node:util";
import { type Body, parseBody } from "../body.js";
import { countOf, textOf } from "../parameters.js";
import { nowInSeconds } from "../updates.js";
import { advance, type Inbox, type Parcel } from "./inbox.js";
import { laneOf } from "./lanes.js";

const DEFAULT_CONNECTIONS = 40;
const MAX_CONNECTIONS = 100;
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

/** Posts updates to the registered webhook, once each. */
export class Webhook {
  readonly #inbox: Inbox;
  readonly #onReply: (method: string, body: Body) => Promise<unknown>;
  readonly #agent = new Agent();
  #settings: Settings | undefined;
  /** The lanes that wait for a response. An update with no lane is its own. */
  #busy = new Set<string | Parcel>();
  #lastError: { last_error_date: number; last_error_message: string } | undefined;

  /** `onReply` takes a call that the bot made in its response. */
  constructor(inbox: Inbox, onReply: (method: string, body: Body) => Promise<unknown>) {
    this.#inbox = inbox;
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
      this.#busy = new Set();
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
      if (this.#busy.size >= settings.maxConnections) return;
      const lane = laneOf(parcel.update) ?? parcel;
      if (!this.#busy.has(lane)) void this.#deliverOne(parcel, lane, settings);
    }
  }

  close(): void {
    this.#settings = undefined;
    this.#agent.destroy();
  }

  async #deliverOne(parcel: Parcel, lane: string | Parcel, settings: Settings): Promise<void> {
    const busy = this.#busy.add(lane);
    advance(parcel, "posted");
    try {
      const { method, ...body } = await this.#post(parcel, settings);
      const runs = typeof method === "string" && !IGNORED_IN_RESPONSE.test(method);
      // The lane is free at once, but the push ends only when that call has been answered.
      void Promise.resolve(runs && this.#onReply(method, body)).then(() => this.#inbox.remove([parcel]));
    } catch (error) {
      // It stays pending, as at Telegram, but is not posted again, and so holds up no other.
      const { message } = error as Error;
      this.#lastError = { last_error_date: nowInSeconds(), last_error_message: message };
      advance(parcel, "refused", `the webhook failed (${message})`);
    }
    busy.delete(lane);
    this.deliver();
  }

  /** Resolves to what the response holds. */
  async #post({ update }: Parcel, { url, secretToken }: Settings): Promise<Body> {
    const secret = secretToken && { "x-telegram-bot-api-secret-token": secretToken };
    const headers = { "content-type": "application/json", ...secret };
    const posting = request(url, { method: "POST", headers, agent: this.#agent });
    // `once` hears errors until the response begins; after that they end the response's stream.
    posting.on("error", () => {}).end(JSON.stringify(update));
    const [response] = (await once(posting, "response")) as [IncomingMessage];
    const bytes = await buffer(response);
    const { statusCode = 0, statusMessage } = response;
    if (statusCode >= 300) throw new Error(`Wrong response from the webhook: ${statusCode} ${statusMessage}`);
    return callIn(bytes, response.headers["content-type"]);
  }
}

/** Telegram ignores a response that is no call, such as `OK`. */
function callIn(bytes: Buffer, contentType: string | undefined): Body {
  try {
    return parseBody(bytes, contentType);
  } catch {
    return {};
  }
}
