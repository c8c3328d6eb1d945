import { subscribe as listen, unsubscribe as stopListening } from "node:diagnostics_channel";
import { Writable } from "node:stream";
import { InMemorySpanExporter, SimpleSpanProcessor, TracerProvider } from "@opentelemetry/sdk-trace";
import { Bot as GramioBot } from "gramio";
import { Bot } from "grammy";
import { captureError, createPublisher, instrument, named, subscribe } from "gramscope";
import { flushReports, reportErrors, sentry } from "gramscope/errors";
import { logs } from "gramscope/logs";
import { opentelemetry } from "gramscope/opentelemetry";
import { prometheus } from "gramscope/prometheus";
import { faults, floodWait, startFakeTelegram, telegramError, updates } from "gramscope/testing";
import { Registry } from "prom-client";
import { changes } from "../support/changes.js";
import { PATIENCE } from "../support/telegram.js";

const REFUSALS = [
  floodWait(1),
  telegramError(400, "Bad Request: chat not found"),
  telegramError(400, "Bad Request: group chat was upgraded to a supergroup chat"),
  telegramError(400, "Bad Request: message to edit not found"),
  telegramError(400, "Bad Request: message is not modified"),
  telegramError(400, "Bad Request: can't parse entities"),
  telegramError(400, "Bad Request: query is too old"),
  telegramError(400, "Bad Request: something that nobody has seen"),
  telegramError(400, "Bad Request: message can't be deleted"),
  telegramError(400, "Bad Request: message is too long"),
  telegramError(400, "Bad Request: wrong file identifier/HTTP URL specified"),
  telegramError(401, "Unauthorized"),
  telegramError(403, "Forbidden: bot was blocked by the user"),
  telegramError(403, "Forbidden: something that nobody has seen"),
  telegramError(409, "Conflict"),
  telegramError(502, "Bad Gateway"),
  faults.reset(),
];

const ignore = () => {};
const fail = () => Promise.reject(new RangeError("out of stock"));

/** Runs bots through every event, outcome and warning, and returns all that the subscribers gave. */
export async function runTraffic(channelNames: string[], eventNames: string[]) {
  const heard = new Set<string>();
  const onMessage = (_, channel) => heard.add(channel);
  for (const name of channelNames) listen(name, onMessage);

  const events = [];
  const { notify, until } = changes();
  const record = (name) => (event) => {
    events.push({ name, event, fields: definedFields(event) });
    notify();
  };
  const waitFor = (name, test = (_) => true) =>
    until(() => events.find((e) => e.name === name && test(e.event)));

  const [lines, reports, registry, exporter] = [[], [], new Registry(), new InMemorySpanExporter()];
  const tracerProvider = new TracerProvider({ spanProcessors: [new SimpleSpanProcessor({ exporter })] });
  const stream = new Writable({
    write(chunk, _, done) {
      lines.push(...String(chunk).trim().split("\n"));
      done();
    },
  });
  const unsubscribe = subscribe([
    opentelemetry({ tracerProvider }),
    prometheus({ registry }),
    logs({ level: "debug", format: "json", stream }),
    reportErrors((report) => reports.push(report), { includeIds: true, maxPerFault: 1 }),
    Object.fromEntries(eventNames.map((name) => [name, record(name)])),
  ]);

  const telegram = await startFakeTelegram({ timeout: PATIENCE });
  telegram.stub();
  // Kept until the scrape, since a bot that is collected leaves the gauges.
  const bots = [];
  for (const story of [shop, webhook, stuck, doomed, mistaken]) bots.push(await story(telegram, waitFor));
  const metrics = await registry.metrics();

  await Promise.all([telegram.close(), tracerProvider.forceFlush(), flushReports()]);
  unsubscribe();
  for (const name of channelNames) stopListening(name, onMessage);
  return { bots, heard, events, metrics, lines, reports, spans: exporter.getFinishedSpans() };
}

/** Hidden fields too, which are not enumerable and may be inherited. */
function definedFields(event: object) {
  const names = [];
  for (let owner = event; owner && owner !== Object.prototype; owner = Object.getPrototypeOf(owner)) {
    names.push(...Object.getOwnPropertyNames(owner));
  }
  return names.filter((name) => event[name] !== undefined);
}

const grammy = ({ token, apiRoot }) => new Bot(token, { client: { apiRoot } });

async function shop(telegram) {
  const bot = instrument(grammy(telegram), { name: "shop" });
  bot.catch(ignore);
  bot.use(
    named("guard", (ctx, next) => {
      if (ctx.hasCommand("crash")) return fail();
      if (ctx.hasCommand("hasty")) return void next();
      return ctx.hasCommand("halt") ? undefined : next();
    }),
  );
  bot.command(["start", "hasty"], (ctx) => ctx.reply("Hello"));
  bot.command("fail", (ctx) => ctx.reply("Wait").then(fail));
  bot.callbackQuery("buy", (ctx) => ctx.answerCallbackQuery());
  bot.command("caught", () => fail().catch(captureError));
  bot.command("refused", async (ctx) => {
    for (const refusal of REFUSALS) {
      telegram.expect("sendDice", refusal);
      await ctx.replyWithDice("🎲").catch(ignore);
    }
    const abort = new AbortController();
    telegram.expect("sendDice", () => {
      abort.abort();
      return faults.hang();
    });
    await ctx.replyWithDice("🎲", {}, abort.signal).catch(ignore);
  });

  const running = bot.start();
  const first = updates.command("start");
  await telegram.pushUpdate(first);
  for (const command of ["halt", "crash", "hasty", "fail", "fail", "caught", "refused", "unknown"]) {
    await telegram.pushUpdate(updates.command(command));
  }
  await telegram.pushUpdate(updates.buttonPress("buy"));
  await bot.handleUpdate(first);
  await Promise.all([bot.stop(), running]);
  return bot;
}

async function webhook(_, waitFor) {
  const info = { url: "set", pending_update_count: 1, last_error_date: 1, last_error_message: "Timed out" };
  const getWebhookInfo = async () => info;
  const bot = createPublisher({ token: "1:webhook", name: "webhook", getWebhookInfo, probeWebhook: true });
  bot.start("webhook").ready();
  await waitFor("webhook.info");
  bot.update(updates.text("Hi"), (update) => {
    bot.request({ method: "sendMessage", webhookReply: true, update }, () => ({ ok: true, result: true }));
    update.fail(new Error("too slow"), "timeout");
  });
  return [bot, getWebhookInfo];
}

async function stuck(_, waitFor) {
  const bot = createPublisher({ token: "2:stuck", name: "stuck", stallAfter: 20 });
  const run = bot.start("polling");
  const update = updates.text("Hi");
  run.poll({ payload: { timeout: 0 } }, () => ({ ok: true, result: [update] }));
  const stall = () => waitFor("health", ({ cause }) => cause === "handler");
  await bot.update(update, (scope) => scope.handler("slow", stall));
  run.poll({ payload: { timeout: 0 } }, () => telegramError(502, "Bad Gateway"));
  await run.poll({ payload: { timeout: 0 } }, fail).catch(ignore);
  run.fail(new Error("gave up"));
  return bot;
}

async function doomed() {
  const unauthorized = telegramError(401, "Unauthorized");
  const ends = {
    getMe: unauthorized,
    deleteWebhook: unauthorized,
    getUpdates: telegramError(409, "Conflict: terminated by other getUpdates request"),
  };
  for (const [method, refusal] of Object.entries(ends)) {
    const telegram = await startFakeTelegram();
    telegram.stub(method, refusal);
    const bot = instrument(grammy(telegram), { name: `doomed by ${method}` });
    if (method !== "getMe") await bot.init();
    await bot.start().catch(ignore);
    await telegram.close();
  }
}

/** The mistakes that have a warning, and that the other bots do not make. */
async function mistaken(telegram) {
  const late = grammy(telegram);
  late.command("start", ignore);
  instrument(Object.assign(late, { isRunning: undefined }), { name: "late" });
  await late.init();
  await late.handleUpdate(updates.command("start"));

  const api = { baseURL: `${telegram.apiRoot}/bot` };
  const restarted = instrument(new GramioBot(telegram.token, { api }), { name: "restarted" });
  for (let run = 0; run < 2; run++) {
    await restarted.start({ webhook: true });
    await restarted.stop(0);
  }

  const scope = { clearBreadcrumbs: ignore, setTags: ignore, setContext: ignore, setUser: ignore };
  const client = { on: ignore, addEventProcessor: ignore, getOptions: () => ({}), getDsn: ignore };
  const sentryWithOneScope = {
    getClient: () => client,
    captureException: () => "",
    getIsolationScope: () => scope,
    withIsolationScope: (work) => work(scope),
  };
  const unsubscribe = subscribe([sentry(sentryWithOneScope), { name: "broken", "update.stop": JSON.parse }]);
  const crowded = createPublisher({ token: "3:crowded", name: "crowded" });
  crowded.update(updates.text("Hi"), (update) => {
    for (let n = 0; n <= 500; n++) update.handler(`handler ${n}`, ignore);
  });
  unsubscribe();
  return [late, restarted, crowded];
}
