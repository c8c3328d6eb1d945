import fc from "fast-check";
import { instrument } from "gramscope";
import { updates } from "gramscope/testing";
import { expect, test } from "vitest";
import { TOKEN } from "../core/support.js";
import { startReceiver } from "../support/receiver.js";
import { bareBot, everySubscriber, SLOW, search, settled } from "./support.js";

const HUGE = "huge";
const me = { id: 123456789, is_bot: true, first_name: "Shop", username: "shop_bot" };

const junk = fc.oneof(
  fc.constantFrom(undefined, null, HUGE, "", "7", "constructor", "\ud800\n\x1b[2J", true, [], {}),
  fc.constantFrom(0, -1, 0.5, 429, 2 ** 53, 1e308, -1e308, { toString: 1, valueOf: 1 }),
  fc.jsonValue({ maxDepth: 2 }),
);

const pathsOf = (value) =>
  typeof value === "object"
    ? [[], ...Object.keys(value).flatMap((key) => pathsOf(value[key]).map((path) => [key, ...path]))]
    : [[]];

const replaced = (value, [key, ...rest], part) =>
  key === undefined
    ? part
    : Object.assign(Array.isArray(value) ? [] : {}, value, { [key]: replaced(value?.[key], rest, part) });

/** One of `samples` with up to three of its parts, or the whole, replaced by junk or left out. */
const damaged = (...samples) =>
  fc
    .constantFrom(...samples.map((sample) => JSON.parse(JSON.stringify(sample))))
    .chain((sample) =>
      fc
        .array(fc.tuple(fc.constantFrom(...pathsOf(sample)), junk), { minLength: 1, maxLength: 3 })
        .map((changes) => changes.reduce((value, change) => replaced(value, ...change), sample) ?? null),
    );

/** Huge strings are put in only now, so that a counterexample can be read. */
const onTheWire = (value) => JSON.stringify(value).replaceAll(`"${HUGE}"`, `"${"H".repeat(500_000)}"`);

const FIELDS = {
  number: [
    "updateId",
    "chatId",
    "userId",
    "lag",
    "duration",
    "errorCode",
    "retryAfter",
    "updatesCount",
    "pendingUpdates",
    "lastErrorTime",
  ],
  string: ["type", "chatType", "username", "description", "reason", "errorMessage", "lastErrorMessage"],
};

/** Gives a check that `work` ends the same on a bare bot and a heard one, and troubles no subscriber. */
async function setUp() {
  const server = { reply: { ok: true, result: true } };
  const { url, requests } = await startReceiver((response) => response.end(onTheWire(server.reply)));
  const heard = everySubscriber();
  const newBot = () => bareBot({ token: TOKEN, me, apiRoot: url });
  const ending = async (work) => {
    const { value, error } = await settled(work);
    return {
      value,
      error: error && [error.name, error.message],
      sent: requests.splice(0).map(({ body }) => body),
    };
  };

  async function expectHarmless(work) {
    const bare = await ending(() => work(newBot()));
    const { result } = await expectSound(() => ending(() => work(instrument(newBot()))));
    expect(result).toEqual(bare);
  }

  async function expectSound(work) {
    const observed = await heard(work);
    const { events, outputs } = observed;
    expect(events.of("subscriber.error")).toEqual([]);
    const count = (pattern) => events.all.filter(({ name }) => pattern.test(name)).length;
    expect(count(/\.(stop|exception)$/)).toBe(count(/\.start$/));
    for (const event of events.all) {
      expect(FIELDS.number.filter((field) => field in event && !Number.isFinite(event[field]))).toEqual([]);
      expect(FIELDS.string.filter((field) => field in event && typeof event[field] !== "string")).toEqual([]);
    }
    expect(outputs.metrics).not.toMatch(/ (?:nan|[+-]inf|-\d.*)$/im);
    for (const output of Object.values(outputs)) expect(output.length).toBeLessThan(300_000);
    return observed;
  }
  return { server, newBot, expectHarmless, expectSound };
}

test("a malformed update harms neither the bot nor a subscriber", SLOW, async () => {
  const { expectHarmless } = await setUp();
  const user = { id: 5 };
  const update = damaged(
    updates.command("start now"),
    updates.edit("hi"),
    updates.buttonPress("data"),
    updates.inlineQuery("query"),
    { update_id: 1, poll_answer: { voter_chat: { id: 5, type: "channel" }, user } },
    { update_id: 1, chat_boost: { chat: { id: 5 }, boost: { source: { user } } } },
    { update_id: 1, kind_of_the_future: { from: user, date: 1 } },
  );
  await fc.assert(
    fc.asyncProperty(update, fc.boolean(), (value, fails) =>
      expectHarmless((bot) => {
        bot.use(async (_, next) => {
          await next();
          if (fails) throw new Error("boom");
        });
        bot.command("start", (context) => context.reply("hello"));
        bot.callbackQuery("data", (context) => context.answerCallbackQuery());
        return bot.handleUpdate(JSON.parse(onTheWire(value)));
      }),
    ),
    search(300),
  );
});

const refusal = {
  ok: false,
  error_code: 429,
  description: "Too Many Requests",
  parameters: { retry_after: 1 },
};

/** Asks the way that the runner does, which neither sleeps nor retries here. */
async function pollOnce(bot) {
  const controller = new AbortController();
  try {
    return await bot.api.getUpdates({ offset: 0, limit: 100, timeout: 30 }, controller.signal);
  } finally {
    controller.abort();
  }
}

function reply(bot) {
  bot.on("message", (context) => context.reply("hello"));
  return bot.handleUpdate(updates.text("hi"));
}

test.each([
  ["sendMessage", { message_id: 1 }, reply],
  ["getMe", me, (bot) => bot.api.getMe()],
  ["getUpdates", [{ update_id: 1, message: {} }], pollOnce],
])("a malformed answer to %s harms neither the bot nor a subscriber", SLOW, async (_, result, work) => {
  const { server, expectHarmless } = await setUp();
  await fc.assert(
    fc.asyncProperty(damaged({ ok: true, result }, refusal), (answer) => {
      server.reply = answer;
      return expectHarmless(work);
    }),
    search(100),
  );
});

test("a malformed answer to the webhook probe harms no subscriber", SLOW, async () => {
  const { server, newBot, expectSound } = await setUp();
  const info = { url: "x", pending_update_count: 1, last_error_date: 1, last_error_message: "Timed out" };
  await fc.assert(
    fc.asyncProperty(damaged(info), async (result) => {
      server.reply = { ok: true, result };
      await expectSound(async (events) => {
        const bot = instrument(newBot(), { probeWebhook: true });
        await events.waitFor("request.stop", {}, { timeout: 25_000 });
        // What the probe makes of the answer follows within the same turn of the event loop.
        await new Promise(setImmediate);
        instrument(bot, { probeWebhook: false });
      });
    }),
    search(60),
  );
});
