import {
  type BaseEvent,
  type BotShutdownEvent,
  type ErrorFields,
  type HealthEvent,
  type Subscriber,
  updateOf,
} from "../../core/public.js";
import { checkOptions } from "../../options/check.js";
import { keepSecret, secretOfToken } from "../../redaction/secrets.js";
import { OWN_WARNING, SEND_TIMEOUT } from "./chat.js";
import { crash, failure, shutdown, type UpdateFacts, updateLine, warning } from "./describe.js";
import { Notifier } from "./notifier.js";
import { type NotifyChatOptions, notifyRules } from "./options.js";
import { onWarning } from "./warnings.js";

const NAME = "notifyChat";

type Culprit = BaseEvent & ErrorFields & { readonly culprit: boolean };

/**
 * Writes to your Telegram chat when a bot meets a new kind of failure, stops, crashes, stalls or recovers,
 * and when gramscope has a warning. Repeats come as a count, with no sound.
 *
 * @example
 * subscribe(notifyChat({ chatId: 123456789 }));
 */
export function notifyChat(options: NotifyChatOptions): Subscriber {
  checkOptions(`${NAME}()`, options, notifyRules);
  const { token, includeIds = true } = options;
  const notifier = new Notifier({ ...options });
  let subscriptions = 0;
  /** A start-up step that fails is followed at once by a shutdown, whose message covers both. */
  let failedToStart: string | undefined;

  function onFailure(event: Culprit, headline: string, step?: string, update?: UpdateFacts): void {
    if (!event.culprit) return;
    notifier.fault(event, failure(event, headline, { step, update: updateLine(update, includeIds) }));
    notifier.catchUp();
  }

  function onHealth(event: HealthEvent): void {
    if (event.state === "starting") failedToStart = undefined;
    else if (event.state === "stalled") notifier.stalled(event);
    else if (event.state === "ready") notifier.ready(event);
  }

  function onFailedStart(event: BaseEvent): void {
    failedToStart = event.bot;
  }

  function onShutdown(event: BotShutdownEvent): void {
    const hasStarted = failedToStart !== event.bot;
    failedToStart = undefined;
    if (event.reason === "stopped") return;
    notifier.stopped(event, shutdown(event as BotShutdownEvent & ErrorFields, hasStarted));
  }

  return {
    name: NAME,
    attach({ bot }) {
      notifier.onlyBot = bot;
      notifier.outbox.open = true;
      subscriptions++;
      const releaseToken = token === undefined ? undefined : keepSecret(secretOfToken(token), true);
      const stopListening = onWarning(NAME, bot, (event) => {
        if (event.code !== OWN_WARNING) notifier.fault(event, warning(event));
      });
      return () => {
        stopListening();
        releaseToken?.();
        if (--subscriptions > 0) return;
        notifier.outbox.open = false;
        notifier.silenceAlarms();
        void notifier.outbox.flush(SEND_TIMEOUT);
      };
    },
    flush(timeout) {
      notifier.catchUp();
      return notifier.outbox.flush(timeout);
    },

    "handler.exception": (event) =>
      onFailure(event, `${event.handler} failed`, event.handler, updateOf(event)),
    "middleware.exception": (event) =>
      onFailure(event, `middleware ${event.middleware} failed`, event.middleware, updateOf(event)),
    "update.exception"(event) {
      const what = event.outcome === "timeout" ? "timed out" : "failed";
      onFailure(event, `${event.handler ?? "an update"} ${what}`, event.handler, event);
    },
    "error.captured": (event) =>
      onFailure(event, `${event.handler ?? "the code"} caught an error`, event.handler, event),
    "bot.init.exception": onFailedStart,
    "updates.init.exception": onFailedStart,
    "bot.shutdown": onShutdown,
    crash(event) {
      notifier.crashed(event, crash(event, { step: event.handler, update: updateLine(event, includeIds) }));
    },

    health: onHealth,
    "polling.stop": (event) => notifier.polled(event),
    "update.stop": () => notifier.catchUp(),
  };
}
