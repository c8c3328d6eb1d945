// A grammY bot observed end to end. Run it with `npm run demo`; docs/logs.md has the variations.
import { once } from "node:events";
import { parseArgs } from "node:util";
import { type Events, redactError, subscribe } from "gramscope";
import { serveInspector } from "gramscope/inspector";
import { logs, waterfall } from "gramscope/logs";
import { opentelemetry } from "gramscope/opentelemetry";
import { prometheus } from "gramscope/prometheus";
import { createBot } from "./bot.js";
import { startCouriers } from "./couriers.js";
import { playCrowd } from "./crowd.js";
import { labelWeek, startMadeUpHistory } from "./history.js";
import { onInterrupt } from "./interrupt.js";
import { scrapeExcerpt, startMetricsServer } from "./metrics.js";
import { section } from "./section.js";
import { startTracing } from "./tracing.js";
import { startTraffic } from "./traffic.js";

const HOW = `\
const bot = instrument(new Bot(token), { name: "shop" });
subscribe([waterfall(), logs(), prometheus(), opentelemetry()]);`;

const NEXT = `\
npm run demo -- --serve     Look at a made-up week and live traffic in the browser
BOT_TOKEN=… npm run demo    Run the same bot on Telegram
examples/demo/bot.ts        Read the bot`;

async function main(): Promise<void> {
  const { serve } = parseArgs({ options: { serve: { type: "boolean" } } }).values;
  const { BOT_API_ROOT, METRICS_PORT } = process.env;
  const token = process.env.BOT_TOKEN?.trim() ?? "";
  const keepGoing = Boolean(serve || token);

  const drawTrace = startTracing();
  // The terminal keeps to the shop, since the crowd of --serve would flood it.
  subscribe([waterfall(), logs({ format: "pretty" }), prometheus(), opentelemetry()], { bot: "shop" });
  const inspector = keepGoing ? await serveInspector({ includeContent: true, quiet: true }) : undefined;
  const showLink = (): void => inspector && section("Watch it in the inspector", inspector.url);
  const metrics = await startMetricsServer(METRICS_PORT, keepGoing ? 9464 : 0);
  const metricsUrl = `${metrics.url}/metrics`;

  const interrupt = onInterrupt();
  const ended = once(interrupt, "abort");
  // A real bot gets no made-up past.
  const hasWeek = serve && !token;
  if (hasWeek) await startMadeUpHistory();

  const traffic = token ? undefined : await startTraffic(interrupt);
  const couriers = await startCouriers();
  const bot = createBot(traffic?.telegram ?? { token, apiRoot: BOT_API_ROOT }, couriers.url);

  const crowd = traffic && serve ? playCrowd(interrupt) : undefined;

  // The scripted tour traces its slow update, and a real bot the first that it gets.
  const traced = next("update.stop", (event) => !traffic || event.handler === "command:report");

  async function tour(): Promise<void> {
    await next("health", (event) => event.state === "ready");
    if (hasWeek) labelWeek();
    if (traffic) await traffic.playOnce();
    else section(`Send /report to @${bot.botInfo.username}`, `Metrics: ${metricsUrl}`);

    const { updateId, traceId } = await traced;
    section(`Update ${updateId} as an OpenTelemetry trace`, drawTrace(traceId));
    section("From a scrape of /metrics", await scrapeExcerpt(metricsUrl));
    if (!keepGoing) return;
    section(`Serving ${metricsUrl} until Ctrl-C`);
    showLink();
    await (traffic?.playForever(showLink) ?? ended);
  }

  section(`A grammY bot${traffic ? " on a fake Telegram" : ""}, and two lines of gramscope`, HOW);
  showLink();
  section("The bot starts");
  const touring = tour();
  // Left to itself, `start` asks who the bot is in a way that no stop can interrupt.
  const running = bot.init(interrupt as Parameters<typeof bot.init>[0]).then(() => {
    interrupt.throwIfAborted();
    return bot.start();
  });
  try {
    await Promise.race([ended, touring, running, crowd ?? ended]);
    section("The bot stops");
  } finally {
    // Lets the update in progress finish while its Telegram still answers.
    await Promise.allSettled([bot.stop(), running]);
    await traffic?.telegram.close();
    couriers.close();
    await metrics.close();
    await inspector?.close();
  }
  if (!keepGoing) section("Next", NEXT);
}

/** The shop's next event of this name that passes `test`. */
function next<Name extends keyof Events>(
  name: Name,
  test: (event: Events[Name]) => boolean,
): Promise<Events[Name]> {
  return new Promise((resolve) => {
    const unsubscribe = subscribe({
      [name](event: Events[Name]) {
        if (event.bot !== "shop" || !test(event)) return;
        unsubscribe();
        resolve(event);
      },
    });
  });
}

main().catch((error) => {
  console.error(`The demo failed: ${redactError(error).message}`);
  process.exitCode = 1;
});
