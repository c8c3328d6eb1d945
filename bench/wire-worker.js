// A bot as in production: it polls over HTTP, and gramscope comes in by its preload, if at all.
import { grammyBot } from "./workload.js";

const { telegram, receiver, byHand } = JSON.parse(process.argv[2]);
process.on("disconnect", () => process.exit());

/** What an author would add in place of gramscope, as the first middleware. */
const ALTERNATIVES = {
  async pino() {
    const logger = (await import("pino")).default();
    return async ({ update, chatId, from }, next) => {
      const begunAt = performance.now();
      await next();
      const duration = performance.now() - begunAt;
      logger.info({ updateId: update.update_id, chatId, userId: from.id, duration }, "update handled");
    };
  },
  async sentry() {
    const { init, startSpan, withIsolationScope } = await import("@sentry/node");
    init({ dsn: `${receiver.replace("//", "//key@")}/1`, tracesSampleRate: 1 });
    return (_, next) => withIsolationScope(() => startSpan({ name: "update", forceTransaction: true }, next));
  },
};

const first = byHand && (await ALTERNATIVES[byHand]());
let handled = 0;
let wanted = Infinity;
let spent = 0;

/** The CPU since the last answer, so work that was put off until between batches counts too. */
function answerIfDone() {
  if (handled < wanted) return;
  wanted = Infinity;
  const { user, system } = process.cpuUsage();
  process.send(user + system - spent);
  spent = user + system;
}

const hooks = {
  prepare: (bot) => first && bot.use(first),
  handler: (_, reply) => async (context) => {
    await reply(context);
    handled++;
    answerIfDone();
  },
};
process.on("message", (total) => {
  wanted = total;
  answerIfDone();
});
await grammyBot({ telegram, hooks }).start({ onStart: () => process.send("started") });
