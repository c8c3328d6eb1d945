import fc from "fast-check";
import { instrument } from "gramscope";
import { faults, recordEvents, startFakeTelegram, telegramError, updates } from "gramscope/testing";
import { expect, test } from "vitest";
import { eachDriver, unhandledRejections } from "./harness.js";

const REPLIES = {
  ok: { message_id: 1, date: 1, chat: { id: 7, type: "private" } },
  blocked: telegramError(403, "Forbidden: bot was blocked by the user"),
  page: faults.nonJson(),
  reset: faults.reset(),
};
const THROWN = [new Error("boom"), "a string", { plain: "object" }];
const UPDATES = {
  start: () => updates.command("start"),
  hi: () => updates.text("hi"),
  button: () => updates.buttonPress("data"),
  nothing: () => updates.text("nobody listens"),
};

const step = fc.record({
  form: fc.constantFrom("async", "async", "sync", "thenable"),
  reply: fc.constantFrom(undefined, undefined, "ok", "ok", "ok", "blocked", "blocked", "page", "reset"),
  next: fc.constantFrom("await", "await", "await", "catch", "never"),
  throws: fc.option(fc.nat(THROWN.length - 1), { nil: undefined, freq: 2 }),
});
const scenario = fc.record({
  middleware: fc.array(
    step.map((s) => ({ ...s, throws: s.next === "await" ? undefined : s.throws })),
    { maxLength: 3 },
  ),
  handlers: fc.tuple(step, step, step),
  hasErrorHandler: fc.boolean(),
  pushed: fc.array(fc.constantFrom(...Object.keys(UPDATES)), { minLength: 1, maxLength: 3 }),
});

/** Everything that can be seen of a bot from outside, in order. */
async function play(driver, { middleware, handlers, hasErrorHandler, pushed }, mode, takeUnhandled) {
  const telegram = await startFakeTelegram();
  telegram.stub("sendMessage", ({ text }) => REPLIES[text.split(" ").at(-1)]);
  const bot = driver.create(telegram);
  if (mode !== "plain") instrument(bot.native);
  const events = mode === "heard" ? recordEvents({ bot: telegram.botId }) : undefined;

  const log = [];
  const running = [];
  // Our own values by identity, and the framework's errors by class.
  const show = (value) => {
    const inner = value?.name === "BotError" ? value.error : value;
    return THROWN.includes(inner) ? `thrown ${THROWN.indexOf(inner)}` : `${value?.constructor?.name}`;
  };

  const build = (name, { form, reply, next: usesNext, throws }) => {
    const end = () => {
      log.push(`${name} ends`);
      if (throws !== undefined) throw THROWN[throws];
      return name;
    };
    const work = async (context, next, done) => {
      try {
        if (reply) log.push(`${name} got ${show(await bot.reply(context, `${name} ${reply}`))}`);
        if (next && usesNext === "await") log.push(`${name} passed ${await next()}`);
        if (next && usesNext === "catch")
          await next().catch((error) => log.push(`${name} caught ${show(error)}`));
        return end();
      } finally {
        done();
      }
    };
    return (context, next) => {
      log.push(`${name} begins`);
      if (form === "sync") return end();
      let promise;
      // Apart from `promise`, whose rejection must be left to the framework.
      running.push(new Promise((done) => (promise = work(context, name.startsWith("use") && next, done))));
      if (form === "async") return promise;
      // biome-ignore lint/suspicious/noThenProperty: a thenable is the point
      return { then: (resolve, reject) => void promise.then(resolve, reject) };
    };
  };

  for (const [index, spec] of middleware.entries()) bot.use?.(build(`use${index}`, spec));
  bot.command("start", build("start", handlers[0]));
  bot.hears(/^hi/, build("hi", handlers[1]));
  bot.onButton(build("button", handlers[2]));
  if (hasErrorHandler) bot.onError?.((error) => void log.push(`error handler got ${show(error)}`));

  for (const kind of pushed) {
    try {
      log.push(`${kind} returned ${show(await bot.handle(UPDATES[kind]()))}`);
    } catch (error) {
      log.push(`${kind} threw ${show(error)}`);
    }
    await Promise.all(running);
    log.push(`unhandled: ${(await takeUnhandled()).map(show)}`);
  }
  events?.stop();
  await telegram.close();
  return { log, calls: telegram.calls };
}

eachDriver((driver) => {
  test("a random bot does the same with and without gramscope", { timeout: 180_000 }, async () => {
    const takeUnhandled = unhandledRejections();
    const property = fc.asyncProperty(scenario, async (given) => {
      const plain = await play(driver, given, "plain", takeUnhandled);
      expect(await play(driver, given, "unheard", takeUnhandled)).toEqual(plain);
      expect(await play(driver, given, "heard", takeUnhandled)).toEqual(plain);
    });
    await fc.assert(property, { seed: 20_261_221, numRuns: 40 });
  });
});
