// A tea shop's two bots, in one process. README.md says how to run them.
import { redactError, subscribe } from "gramscope";
import { logs } from "gramscope/logs";
import { prometheus, serveMetrics } from "gramscope/prometheus";
import { pino } from "pino";
import { sendReminders } from "./notifications.js";
import { settings } from "./settings.js";
import { createShopBot, publishMenus } from "./shop-bot.js";
import { createStaffBot } from "./staff-bot.js";
import { Store } from "./store.js";

const { staffIds, paymentToken, metricsPort } = settings;
const logger = pino();
const store = new Store();

// One subscription hears both bots, and their names tell them apart.
subscribe([logs({ logger }), prometheus()]);
const metrics = await serveMetrics({ port: metricsPort });
logger.info({ url: `${metrics.url}/metrics` }, "serving metrics");

const shop = createShopBot({ ...settings.shop, name: "shop", store, logger, paymentToken });
const staff = createStaffBot({ ...settings.staff, name: "staff", store, staffIds, shopApi: shop.api });

const reminders = setInterval(() => {
  // A framework's error may hold the token, so only a redacted copy is logged.
  sendReminders(shop.api, store).catch((error) =>
    logger.error({ err: redactError(error) }, "reminders failed"),
  );
}, 60_000);

async function stop(): Promise<void> {
  clearInterval(reminders);
  await Promise.allSettled([shop.stop(), staff.stop()]);
}

process.once("SIGINT", stop).once("SIGTERM", stop);
try {
  await Promise.all([shop.start({ onStart: () => publishMenus(shop.api) }), staff.start()]);
} catch {
  // `logs()` has said why. Half a shop is no use, so end both bots and leave the restart to a supervisor.
  process.exitCode = 1;
  await stop();
}
