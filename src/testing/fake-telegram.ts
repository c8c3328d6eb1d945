import { checkOptions, describeValue, rules } from "../options/check.js";
import { isObject } from "../util/values.js";
import { Answers } from "./answers.js";
import type { Body } from "./body.js";
import type { Call, FakeTelegram, FakeTelegramOptions } from "./contract.js";
import { Delivery } from "./delivery/delivery.js";
import { Pushes } from "./delivery/push.js";
import { isLoopback } from "./delivery/webhook.js";
import { flagOf, textOf } from "./parameters.js";
import { brief, Script, sameMethod } from "./script.js";
import { startServer } from "./server.js";
import { StrictMode } from "./strict/strict-mode.js";
import type { BotUser } from "./update-types.js";
import { newToken, nextId, signPressedMessage, updates } from "./updates.js";
import { invoiceFor, pressOf } from "./user.js";
import { DEFAULT_TIMEOUT, toPredicate, Waits } from "./waiting.js";

const FROM_ZERO = {
  allowed: "a number from 0 up",
  accepts: (value: unknown) => typeof value === "number" && value >= 0,
};
const OPTIONS = {
  strict: rules.boolean,
  token: {
    allowed: 'a token such as "123456:secret"',
    secret: true,
    accepts: (value: unknown) => typeof value === "string" && /^\d{1,15}:[\w-]+$/.test(value),
  },
  me: { allowed: "an object", accepts: isObject },
  timeout: rules.milliseconds,
  webhookRetries: FROM_ZERO,
  webhookRetryDelay: FROM_ZERO,
  webhookTimeout: rules.milliseconds,
};

/**
 * Starts a fake Telegram on a free loopback port. Give each test its own.
 *
 * @example
 * const telegram = await startFakeTelegram({ strict: true });
 * const bot = instrument(new Bot(telegram.token, { client: { apiRoot: telegram.apiRoot } }));
 */
export async function startFakeTelegram(options: FakeTelegramOptions = {}): Promise<FakeTelegram> {
  checkOptions("startFakeTelegram()", options, OPTIONS);
  const { token = newToken(), timeout: defaultTimeout = DEFAULT_TIMEOUT } = options;
  const botId = token.slice(0, token.indexOf(":"));
  const me: BotUser = {
    id: Number(botId),
    is_bot: true,
    first_name: "Test bot",
    username: "test_bot",
    ...options.me,
  };

  const calls: Call[] = [];
  const callWaits = new Waits();
  const answerWaits = new Waits();
  const closeSteps: (() => unknown)[] = [];
  const shutdown = new AbortController();
  let closing: Promise<void> | undefined;
  let sawWrongToken = false;

  const script = new Script();
  const delivery = new Delivery(options, (method, body) =>
    receive({ method, body, webhookReply: true }, shutdown.signal),
  );
  const answers = new Answers(script, me, delivery.methods, options.strict ? new StrictMode() : undefined);
  const pushes = new Pushes(botId, whyQueued);
  const server = await startServer({
    async answer({ token: given, method, body, gone }) {
      // Telegraf repeats the method in a body with uploads.
      if (body.method === method) delete body.method;
      if (given === token) return receive({ method, body }, gone);
      sawWrongToken = true;
      return answers.toWrongToken(method);
    },
    failed: (method, error) => answers.failed(method, error),
  });

  function receive(call: Call, gone: AbortSignal): ReturnType<Answers["to"]> {
    calls.push(call);
    if (sameMethod(call.method, "getUpdates")) delivery.inbox.polledAgain();
    const answer = answers.to(call, gone);
    callWaits.notify();
    return answer.finally(() => answerWaits.notify());
  }

  function callsTo<Shape = Body>(method: string): Shape[] {
    return calls.filter((call) => sameMethod(call.method, method)).map(({ body }) => body as Shape);
  }

  function whyQueued(): string {
    if (delivery.obstacle) return delivery.obstacle;
    if (sawWrongToken) return "the bot uses another token. Give it telegram.token";
    if (calls.length === 0)
      return "the bot has made no call. Start it, with telegram.apiRoot as its API root";
    if (callsTo("getUpdates").length === 0) return "the bot has neither polled nor set a webhook";
    return "no poll has fetched it. The bot may have stopped, or be stuck in an earlier update";
  }

  async function close(): Promise<void> {
    const errors: unknown[] = [];
    for (const step of closeSteps.reverse()) {
      try {
        await step();
      } catch (error) {
        errors.push(error);
      }
    }
    shutdown.abort();
    delivery.close();
    pushes.close();
    answers.queries.expire();
    callWaits.notify();
    answerWaits.notify();
    await server.close();
    if (errors.length > 0) throw errors[0];
  }

  const telegram: FakeTelegram = {
    apiRoot: server.url,
    token,
    botId,
    me,
    calls,
    callsTo,
    stub: (...args: unknown[]) => script.stub(args),
    expect: (...args: unknown[]) => script.expect(args),
    verify: () => script.verify(),

    async waitForCall(method, match, waitOptions = {}) {
      checkOptions("waitForCall()", waitOptions, { timeout: rules.milliseconds });
      const { timeout = defaultTimeout } = waitOptions;
      const matches = toPredicate("waitForCall()", match);
      const missing = (when: string): string =>
        `No matching ${method} call came ${when}. Its calls so far: ${brief(callsTo(method))}`;
      const probe = (): Body | undefined => {
        const found = callsTo(method).find(matches);
        if (!found && shutdown.signal.aborted) throw new Error(missing("before the server was closed"));
        return found;
      };
      return callWaits.until(probe, timeout, () => missing(`within ${timeout} ms`));
    },

    async pushUpdate(update, pushOptions = {}) {
      checkOptions("pushUpdate()", pushOptions, { wait: rules.boolean, timeout: rules.milliseconds });
      if (shutdown.signal.aborted) throw new Error("pushUpdate(): the server is closed.");
      const { wait = true, timeout = defaultTimeout } = pushOptions;
      const copy = onTheWire(update);
      signPressedMessage(copy, me);
      answers.pushed(copy);
      const parcel = delivery.push(copy);
      return wait ? pushes.follow(parcel, timeout) : undefined;
    },

    press: async (label, overrides = {}, pushOptions) =>
      telegram.pushUpdate(pressOf(answers.messages, label, overrides), pushOptions),

    async pay(overrides = {}, waitOptions = {}) {
      checkOptions("pay()", waitOptions, { timeout: rules.milliseconds });
      const { timeout = defaultTimeout } = waitOptions;
      const invoice = invoiceFor(answers.messages, overrides);
      const checkout = updates.preCheckout(invoice, overrides);
      const update = await telegram.pushUpdate(checkout, waitOptions);
      const answer = await answerWaits.until(
        () => answers.queries.answerTo("pre_checkout_query", checkout.pre_checkout_query.id),
        timeout,
        () => `pay(): no answerPreCheckoutQuery call succeeded within ${timeout} ms.`,
      );
      if (!answer) return { paid: false, update };
      if (!flagOf(answer.ok)) return { paid: false, errorMessage: textOf(answer.error_message), update };
      const payment = updates.payment(invoice, overrides);
      const receipt = payment.message.successful_payment;
      return { paid: true, receipt, update: await telegram.pushUpdate(payment, waitOptions) };
    },

    expireQuery(update) {
      answers.queries.expire(update);
      answerWaits.notify();
    },

    setWebhook(url, secretToken) {
      if (!isLoopback(url)) {
        throw new TypeError(`setWebhook(): expected a loopback http:// address, not ${describeValue(url)}.`);
      }
      delivery.setWebhook(url, secretToken);
    },

    beforeClose: (step) => void closeSteps.push(step),
    close: () => (closing ??= close()),
  };
  return telegram;
}

/** A copy of `update` as JSON would carry it, with an id. */
function onTheWire(update: unknown): { update_id: number } {
  if (typeof update !== "object" || update === null || Array.isArray(update)) {
    throw new TypeError(
      `pushUpdate(): expected an update, not ${describeValue(update)}. Try updates.text("hi").`,
    );
  }
  const { update_id = nextId(), ...content } = JSON.parse(JSON.stringify(update));
  if (!Number.isSafeInteger(update_id) || update_id < 0) {
    throw new TypeError(`pushUpdate(): "update_id" must be a whole number, not ${describeValue(update_id)}.`);
  }
  return { update_id, ...content };
}
