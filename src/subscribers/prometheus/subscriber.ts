import { bots, warnAbout } from "../../core/bots.js";
import type { BaseEvent, EventName, Events, StopOf } from "../../core/events.js";
import type { Subscriber } from "../../core/subscribe.js";
import { registryOf } from "./client.js";
import { install } from "./installation.js";
import type { Account } from "./ledger.js";
import { type PrometheusOptions, settingsOf } from "./options.js";

type Recorders = { [E in EventName]?: (account: Account, event: Events[E]) => void };

/** What each event adds to its bot's series. */
const RECORDERS: Recorders = {
  health(account, event) {
    if (event.state === "starting") account.startTime = event.time;
  },
  "bot.init.stop": (account, event) => account.init("ok")(event.duration, event),
  "bot.init.exception": (account, event) => account.init("error")(event.duration, event),
  "bot.shutdown": (account, event) => account.shutdowns(event.reason)(),
  "updates.init.stop": (account, event) => account.updatesInit(event.method)(event.duration, event),
  "updates.shutdown": (account, event) => account.updatesShutdowns(event.method)(),

  "request.stop": recordRequest,
  "request.exception": recordRequest,

  // Recorded at the start, so that a backlog shows even while the updates hang.
  "update.start"(account, event) {
    if (event.lag !== undefined) account.lag(event.lag);
    if (event.duplicate) account.duplicates();
  },
  "update.stop": recordUpdate,
  "update.exception": recordUpdate,

  "handler.stop": (account, event) => account.handler(event.handler).time(event.duration, event),
  "handler.exception"(account, event) {
    const handler = account.handler(event.handler);
    handler.time(event.duration, event);
    if (event.culprit) handler.exceptions(event.errorType)();
  },

  "middleware.stop"(account, event) {
    const middleware = account.middleware(event.middleware);
    middleware.time(event.selfDuration, event);
    if (event.halted) middleware.halts();
  },
  "middleware.exception"(account, event) {
    const middleware = account.middleware(event.middleware);
    middleware.time(event.selfDuration, event);
    if (event.culprit) middleware.exceptions();
  },

  "polling.stop": (account, event) => account.polling(event.duration),
  "polling.exception"(account, event) {
    account.polling(event.duration);
    account.pollingErrors(event.reason ?? "other")();
  },

  "webhook.info"(account, event) {
    account.webhook = event;
  },
  "subscriber.error": (account) => account.subscriberErrors(),
};

function recordRequest(account: Account, event: StopOf<"request">): void {
  const request = account.request(event.method);
  request.count();
  // A webhook reply is only written into a response, so its time says nothing of Telegram.
  if (!event.webhookReply) request.time?.(event.duration, event);
  if (event.ok) return;
  request.errors(event.reason ?? "other")(event.errorCode)();
  if (event.retryAfter !== undefined) request.floodWait(event.retryAfter);
}

function recordUpdate(account: Account, event: StopOf<"update">): void {
  const update = account.update(event.type);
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
      if (subscriptions.take(kind, event)) record(installation.ledger.account(event.bot), event as never);
    },
  ]);
  return {
    ...(Object.fromEntries(listeners) as Subscriber),
    name: "prometheus",
    asyncContext: false,
    attach({ bot }) {
      // The registry may have been cleared since this subscriber was made.
      install(registry, installation.ledger.settings);
      return subscriptions.add({ bot, bots, warnAbout });
    },
  };
}
