import type { BaseEvent, EventName, Events, StopOf, Subscriber } from "../../core/public.js";
import { registryOf } from "./client.js";
import { install } from "./installation.js";
import type { BotMetrics } from "./metric-set.js";
import { type PrometheusOptions, settingsOf } from "./options.js";

type Recorders = { [E in EventName]?: (botMetrics: BotMetrics, event: Events[E]) => void };

/** What each event adds to its bot's series. */
const RECORDERS: Recorders = {
  health(botMetrics, event) {
    if (event.state === "starting") botMetrics.startTime = event.time;
  },
  "bot.init.stop": (botMetrics, event) => botMetrics.init("ok")(event.duration, event),
  "bot.init.exception": (botMetrics, event) => botMetrics.init("error")(event.duration, event),
  "bot.shutdown": (botMetrics, event) => botMetrics.shutdowns(event.reason)(),
  "updates.init.stop": (botMetrics, event) => botMetrics.updatesInit(event.method)(event.duration, event),
  "updates.shutdown": (botMetrics, event) => botMetrics.updatesShutdowns(event.method)(),

  "request.stop": recordRequest,
  "request.exception": recordRequest,

  // Recorded at the start, so that a backlog shows even while the updates hang.
  "update.start"(botMetrics, event) {
    if (event.lag !== undefined) botMetrics.lag(event.lag);
    if (event.duplicate) botMetrics.duplicates();
  },
  "update.stop": recordUpdate,
  "update.exception": recordUpdate,

  "handler.stop": (botMetrics, event) => botMetrics.handler(event.handler).time(event.duration, event),
  "handler.exception"(botMetrics, event) {
    const handler = botMetrics.handler(event.handler);
    handler.time(event.duration, event);
    if (event.culprit) handler.exceptions(event.errorType)();
  },

  "middleware.stop"(botMetrics, event) {
    const middleware = botMetrics.middleware(event.middleware);
    middleware.time(event.selfDuration, event);
    if (event.halted) middleware.halts();
  },
  "middleware.exception"(botMetrics, event) {
    const middleware = botMetrics.middleware(event.middleware);
    middleware.time(event.selfDuration, event);
    if (event.culprit) middleware.exceptions();
  },

  "polling.stop": (botMetrics, event) => botMetrics.polling(event.duration),
  "polling.exception"(botMetrics, event) {
    botMetrics.polling(event.duration);
    botMetrics.pollingErrors(event.reason ?? "other")();
  },

  "webhook.info"(botMetrics, event) {
    botMetrics.webhook = event;
  },
  "subscriber.error": (botMetrics) => botMetrics.subscriberErrors(),
};

function recordRequest(botMetrics: BotMetrics, event: StopOf<"request">): void {
  const request = botMetrics.request(event.method);
  request.count();
  // A webhook reply is only written into a response, so its time says nothing of Telegram.
  if (!event.webhookReply) request.time?.(event.duration, event);
  if (event.ok) return;
  request.errors(event.reason ?? "other")(event.errorCode)();
  if (event.retryAfter !== undefined) request.floodWait(event.retryAfter);
}

function recordUpdate(botMetrics: BotMetrics, event: StopOf<"update">): void {
  const update = botMetrics.update(event.type);
  update.count(event.outcome)();
  update.time(event.duration, event);
}

/**
 * Makes the subscriber that keeps Prometheus metrics. Setting it up twice on one registry is harmless.
 *
 * @example
 * subscribe(prometheus());
 * await serveMetrics({ port: 9464 });
 */
export function prometheus(options: PrometheusOptions = {}): Subscriber {
  const settings = settingsOf(options);
  const registry = registryOf(options);
  const installation = install(registry, settings);
  const { subscriptions } = installation;

  const listeners = Object.entries(RECORDERS).map(([kind, record]) => [
    kind,
    (event: BaseEvent): void => {
      if (subscriptions.take(kind, event)) record(installation.metricSet.of(event.bot), event as never);
    },
  ]);
  return {
    ...(Object.fromEntries(listeners) as Subscriber),
    name: "prometheus",
    asyncContext: false,
    attach({ bot }) {
      // The registry may have been cleared since this subscriber was made.
      install(registry, installation.metricSet.settings);
      return subscriptions.add({ bot });
    },
  };
}
