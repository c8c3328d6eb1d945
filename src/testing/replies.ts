import { describeValue, rules } from "../options/check.js";
import type { ApiReply } from "../telegram/reply.js";
import { read } from "../util/values.js";
import type { Body } from "./body.js";

/** A refusal, in the Bot API's envelope. */
export interface TelegramError {
  ok: false;
  error_code: number;
  description: string;
  parameters?: { retry_after?: number; migrate_to_chat_id?: number };
}

/** Decides the reply to one call. Returning nothing gives a plausible success. It may be async, and may assert. */
export type ReplyFunction = (body: Body, method: string) => unknown;

/** A result, a Telegram error, a transport fault, or a function that returns one of them. */
export type Reply = ReplyFunction | TelegramError | Fault | object | string | number | boolean | null;

export type Mishap =
  | { kind: "reset" | "hang" }
  | { kind: "nonJson"; status: number; text: string }
  | { kind: "delay"; ms: number; reply: Reply | undefined };

/** Something that goes wrong between the bot and Telegram. `faults` makes them. */
export class Fault {
  readonly mishap: Mishap;

  constructor(mishap: Mishap) {
    this.mishap = mishap;
  }
}

/**
 * A reply by which Telegram refuses a call.
 *
 * @example
 * telegram.stub("sendMessage", telegramError(403, "Forbidden: bot was blocked by the user"));
 */
export function telegramError(
  code: number,
  description: string,
  parameters?: TelegramError["parameters"],
): TelegramError {
  checkStatus("telegramError()", code, 400);
  return { ok: false, error_code: code, description, ...(parameters && { parameters }) };
}

/**
 * A 429 that asks the bot to wait for so many seconds.
 *
 * @example
 * telegram.expect("sendMessage", floodWait(3));
 */
export function floodWait(seconds: number): TelegramError {
  return telegramError(429, `Too Many Requests: retry after ${seconds}`, { retry_after: seconds });
}

/**
 * Replies by which the transport fails.
 *
 * @example
 * telegram.expect("sendMessage", faults.reset());
 */
export const faults = {
  /** Drops the connection. */
  reset: (): Fault => new Fault({ kind: "reset" }),
  /** Never answers. */
  hang: (): Fault => new Fault({ kind: "hang" }),
  /** Answers with a page, as a proxy in the way would. */
  nonJson(status = 200, text = "<html><body>Bad Gateway</body></html>"): Fault {
    checkStatus("faults.nonJson()", status, 200);
    return new Fault({ kind: "nonJson", status, text });
  },
  /** Gives `reply`, or a plausible success, after `ms`. */
  delay(ms: number, reply?: Reply): Fault {
    if (!rules.milliseconds.accepts(ms)) {
      throw new TypeError(
        `faults.delay(): expected ${rules.milliseconds.allowed}, not ${describeValue(ms)}.`,
      );
    }
    return new Fault({ kind: "delay", ms, reply });
  },
};

/** No result of the Bot API has a field `ok`, so a value that has one is an envelope already. */
export function toEnvelope(value: unknown): ApiReply {
  return typeof read(value, "ok") === "boolean" ? (value as ApiReply) : { ok: true, result: value };
}

function checkStatus(caller: string, status: number, lowest: number): void {
  if (!Number.isInteger(status) || status < lowest || status > 599) {
    throw new TypeError(`${caller}: the status must be from ${lowest} to 599, not ${describeValue(status)}.`);
  }
}
