import { once } from "node:events";
import { Agent, type IncomingMessage, request } from "node:http";
import { buffer } from "node:stream/consumers";
import { type Body, parseBody } from "./body.js";
import { advance, type Inbox, type Parcel } from "./inbox.js";
import { nowInSeconds } from "./updates.js";

/** Telegram's default for `max_connections`. */
const CONNECTIONS = 40;

/** Whether a test may post there. A bot's real webhook address must never get a made-up update. */
export function isLoopback(url: string): boolean {
  if (!URL.canParse(url)) return false;
  const { protocol, hostname } = new URL(url);
  return protocol === "http:" && /^(?:localhost|127(?:\.\d+){3}|\[::1\])$/.test(hostname);
}

/** Posts updates to the registered webhook, once each. */
export class Webhook {
  url = "";
  secretToken: string | undefined;
  readonly #inbox: Inbox;
  readonly #onReply: (method: string, body: Body) => Promise<unknown>;
  readonly #agent = new Agent({ maxSockets: CONNECTIONS });
  #lastError: { last_error_date: number; last_error_message: string } | undefined;

  /** `onReply` takes a call that the bot made in its response. */
  constructor(inbox: Inbox, onReply: (method: string, body: Body) => Promise<unknown>) {
    this.#inbox = inbox;
    this.#onReply = onReply;
  }

  /** An empty `url` removes the webhook. */
  set(url: string, secretToken: string | undefined): void {
    this.url = url;
    this.secretToken = secretToken;
    this.#lastError = undefined;
    this.deliver();
  }

  info(): object {
    const pending_update_count = this.#inbox.pending.length;
    return { url: this.url, has_custom_certificate: false, pending_update_count, ...this.#lastError };
  }

  deliver(): void {
    if (!isLoopback(this.url)) return;
    this.#inbox.dropUnwanted();
    for (const parcel of this.#inbox.pending.filter(({ stage }) => stage === "queued")) {
      advance(parcel, "posted");
      this.#post(parcel).then(
        () => this.#inbox.remove([parcel]),
        ({ message }: Error) => {
          // It stays pending, as at Telegram, but is not posted again.
          this.#lastError = { last_error_date: nowInSeconds(), last_error_message: message };
          advance(parcel, "refused", `the webhook failed (${message})`);
        },
      );
    }
  }

  close(): void {
    this.url = "";
    this.#agent.destroy();
  }

  async #post({ update }: Parcel): Promise<void> {
    const secret = this.secretToken && { "x-telegram-bot-api-secret-token": this.secretToken };
    const headers = { "content-type": "application/json", ...secret };
    const posting = request(this.url, { method: "POST", headers, agent: this.#agent });
    // `once` hears errors until the response begins; after that they end the response's stream.
    posting.on("error", () => {}).end(JSON.stringify(update));
    const [response] = (await once(posting, "response")) as [IncomingMessage];
    const bytes = await buffer(response);
    const { statusCode = 0, statusMessage } = response;
    if (statusCode >= 300) throw new Error(`Wrong response from the webhook: ${statusCode} ${statusMessage}`);

    const { method, ...body } = callIn(bytes, response.headers["content-type"]);
    if (typeof method === "string") await this.#onReply(method, body);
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
