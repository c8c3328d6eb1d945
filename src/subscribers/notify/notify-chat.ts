import {
  type BaseEvent,
  type BotShutdownEvent,
  type BotStatus,
  bots,
  type ErrorFields,
  type HealthEvent,
  type Subscriber,
  updateOf,
} from "../../core/public.js";
import { checkOptions } from "../../options/check.js";
import { keepSecret, secretOfToken } from "../../redaction/secrets.js";
import { crash as dying } from "../../util/host/crash.js";
import { exitLimit } from "../../util/host/exit-limit.js";
import { canRequestSync } from "../../util/host/http-sync.js";
import { OWN_WARNING } from "./chat.js";
import { crash, failure, shutdown, type UpdateFacts, updateLine, warning } from "./describe.js";
import { Notifier } from "./notifier.js";
import { type NotifyChatOptions, notifyRules } from "./options.js";
import { onWarning } from "./warnings.js";

const NAME = "notifyChat";
/** The warnings that come because nothing can be sent. */
const UNSENDABLE = [OWN_WARNING, "not_sent"];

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
  /** A bot that an error stopped may be in a loop that starts it again. */
  let wasToldToStop = false;

  function onFailure(event: Culprit, headline: string, step?: string, update?: UpdateFacts): void {
    if (!event.culprit) return;
    notifier.fault(event, failure(event, headline, { step, update: updateLine(update, includeIds) }));
    notifier.catchUp();
  }

  function onHealth(event: HealthEvent): void {
    if (event.state === "starting") failedToStart = undefined;
    else if (event.state === "stalled") notifier.stalled(event);
  }

  function onFailedStart(event: BaseEvent): void {
    failedToStart = event.bot;
  }

  function onShutdown(event: BotShutdownEvent): void {
    const hasStarted = failedToStart !== event.bot;
    failedToStart = undefined;
    wasToldToStop = event.reason === "stopped";
    if (wasToldToStop) return;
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
        if (!UNSENDABLE.includes(event.code)) notifier.fault(event, warning(event));
      });
      return () => {
        stopListening();
        releaseToken?.();
        if (--subscriptions > 0) return;
        notifier.outbox.open = false;
        notifier.silenceAlarms();
        void notifier.outbox.flush(exitLimit());
      };
    },
    flush(timeout) {
      // A listener that flushes is about to exit. If we wait for that, the error and the crash are one message.
      if (dying.deciding && !dying.begun && canRequestSync()) return true;
      notifier.catchUp();
      // A serverless bot flushes after each update, and must not get a count each time.
      if (dying.begun || (wasToldToStop && !bots().some(isRunning))) notifier.tellCounts();
      return notifier.outbox.flush(timeout);
    },
    flushSync(timeout) {
      notifier.tellCounts();
      return notifier.outbox.flushSync(timeout);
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
    "error.unhandled"(event) {
      if (!event.culprit) return;
      const more = { step: event.handler, update: updateLine(event, includeIds) };
      notifier.unhandled(
        event,
        failure(event, `${event.handler ?? "the code"} left an error unhandled`, more),
      );
    },
    "bot.init.exception": onFailedStart,
    "updates.init.exception": onFailedStart,
    "bot.shutdown": onShutdown,
    crash(event) {
      notifier.crashed(event, crash(event, { step: event.handler, update: updateLine(event, includeIds) }));
    },

    health: onHealth,
    "receiving.change": (change) => change.receiving && notifier.recovered(change),
    "update.stop": () => notifier.catchUp(),
  };
}

function isRunning({ method, state }: BotStatus): boolean {
  return method !== undefined && state !== "stopped";
}
