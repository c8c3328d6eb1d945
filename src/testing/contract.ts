import type { Body } from "./body.js";
import type { HandledUpdate } from "./delivery/push.js";
import type { Reply, ReplyFunction } from "./replies.js";
import type { BotUser, Overrides, PaymentMessage } from "./update-types.js";
import type { Match, WaitOptions } from "./waiting.js";

export interface FakeTelegramOptions {
  /**
   * Refuses what Telegram refuses, in its words: bad markup, long texts, bad keyboards and albums, an edit that
   * changes nothing, a second answer to a query. Each refusal fails `verify`, unless the test gave that call a 400.
   *
   * @example
   * const telegram = await startFakeTelegram({ strict: true });
   */
  strict?: boolean | undefined;
  /** The token to accept. The default is a new one, with a bot id that no other server has. */
  token?: string | undefined;
  /** Fields of the answer to `getMe`. The default username is `test_bot`. */
  me?: (Partial<BotUser> & Record<string, unknown>) | undefined;
  /** Milliseconds before `pushUpdate` and `waitForCall` fail. Default 4,000. */
  timeout?: number | undefined;
  /** How often a failed delivery is tried again. The default is as Telegram: until the update is too old. */
  webhookRetries?: number | undefined;
  /** The longest pause before such a retry, in milliseconds. The default is Telegram's. With 0, a test need not wait. */
  webhookRetryDelay?: number | undefined;
  /** Milliseconds of silence from the webhook, after which a delivery has failed. Default 60,000. */
  webhookTimeout?: number | undefined;
}

/** How `pay` ended. */
export interface Payment {
  /** False if the bot declined the checkout, or let it expire. */
  paid: boolean;
  /** What the bot told the user when it declined. */
  errorMessage?: string;
  /** What the bot was told of the payment, with its charge id. */
  receipt?: PaymentMessage["successful_payment"];
  /** What `pushUpdate` gave for the last update: the payment, or else the checkout. */
  update: HandledUpdate | undefined;
}

/** One call that the bot made. */
export interface Call {
  method: string;
  body: Body;
  /** Present when the call travelled in the response to a webhook. */
  webhookReply?: true;
}

export interface PushOptions extends WaitOptions {
  /** False resolves at once. */
  wait?: boolean | undefined;
}

/**
 * A Bot API server on loopback, for one bot. A call goes to the first of: an expectation of its method,
 * a catch-all expectation, the stub of its method, the catch-all stub. `getMe`, `getUpdates` and the
 * webhook methods work unstubbed, and no catch-all takes them.
 */
export interface FakeTelegram {
  /** `http://127.0.0.1:PORT`, with no trailing slash. */
  readonly apiRoot: string;
  readonly token: string;
  /** The digits of the token, which are also the bot's default name in events. */
  readonly botId: string;
  /** The answer to `getMe`. */
  readonly me: BotUser;
  /** Every call so far, in order of arrival. */
  readonly calls: readonly Call[];

  /** Answers every such call, in place of any earlier stub. Without a reply, the call succeeds. */
  stub(method: string, reply?: Reply): void;
  stub(reply?: ReplyFunction): void;

  /** Like a stub, but used up, and `verify` fails until it is. */
  expect(method: string, times: number, reply?: Reply): void;
  expect(method: string, reply?: Exclude<Reply, number>): void;
  expect(times: number, reply?: ReplyFunction): void;
  expect(reply?: ReplyFunction): void;

  /** The bodies of the calls of one method so far. Nothing checks that they are of the type you give. */
  callsTo<Shape = Body>(method: string): Shape[];
  /** Resolves to the body of the first matching call, past or future. */
  waitForCall(method: string, match?: Match<Body>, options?: WaitOptions): Promise<Body>;
  /** Throws on an unmet expectation, an unexpected or refused call, or an assertion that failed in a reply function. */
  verify(): void;

  /**
   * Delivers an update by long poll or to the webhook, and gives it an `update_id` if it has none.
   * With an instrumented bot in this process, it resolves to the update's last event once it is fully
   * handled. With any other bot, it resolves to `undefined` once the bot has confirmed it.
   */
  pushUpdate(update: object, options?: PushOptions): Promise<HandledUpdate | undefined>;
  /**
   * Presses the newest button with this label, inline or on a reply keyboard, and resolves as `pushUpdate` does.
   * `from` and `chat` in the overrides say whose buttons to look at.
   */
  press(
    label: string | RegExp,
    overrides?: Overrides,
    options?: PushOptions,
  ): Promise<HandledUpdate | undefined>;
  /** Pays the bot's newest invoice: pushes the checkout and, if the bot agrees to it, the payment. */
  pay(overrides?: Pick<Overrides, "from">, options?: WaitOptions): Promise<Payment>;
  /** Makes it too late to answer the query in `update`, pushed or not. Without one, every query pushed so far. */
  expireQuery(update?: object): void;
  /** Posts updates to `url`, for a bot that registers a public address or none. */
  setWebhook(url: string, secretToken?: string): void;

  /** Has `close` await `step` first, while the server still answers. The last one given runs first. */
  beforeClose(step: () => unknown): void;
  close(): Promise<void>;
}
