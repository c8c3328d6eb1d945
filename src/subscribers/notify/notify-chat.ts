import { type BotStatus, bots, type Subscriber } from "../../core/public.js";
import {
  collectFailures,
  collectLife,
  collectReplies,
  combine,
  warningEntry,
} from "../../history/collect.js";
import type { Entry } from "../../history/entry.js";
import { checkOptions } from "../../options/check.js";
import { keepSecret, secretOfToken } from "../../redaction/secrets.js";
import { crash as dying } from "../../util/host/crash.js";
import { exitLimit } from "../../util/host/exit-limit.js";
import { canRequestSync } from "../../util/host/http-sync.js";
import { OWN_WARNING } from "./chat.js";
import { Notifier } from "./notifier.js";
import { type NotifyChatOptions, notifyRules } from "./options.js";
import { onWarning } from "./warnings.js";

const NAME = "notifyChat";
/** The warnings that come because nothing can be sent. */
const UNSENDABLE = [OWN_WARNING, "not_sent"];

/**
 * Writes to your Telegram chat when a bot meets a new kind of failure, stops, crashes, stalls or recovers,
 * and when gramscope has a warning. Repeats come as a count, with no sound.
 *
 * @example
 * subscribe(notifyChat({ chatId: 123456789 }));
 */
export function notifyChat(options: NotifyChatOptions): Subscriber {
  checkOptions(`${NAME}()`, options, notifyRules);
  const { token } = options;
  const notifier = new Notifier({ ...options });
  let subscriptions = 0;
  /** A bot that an error stopped may be in a loop that starts it again. */
  let wasToldToStop = false;

  function read(entry: Entry): void {
    if (entry.kind === "life" && entry.step === "shutdown") wasToldToStop = entry.reason === "stopped";
    notifier.read(entry);
  }

  return {
    name: NAME,
    // On some frameworks, nothing else ties a failed message to its handler.
    asyncContext: true,
    attach({ bot }) {
      notifier.onlyBot = bot;
      notifier.outbox.open = true;
      subscriptions++;
      const releaseToken = token === undefined ? undefined : keepSecret(secretOfToken(token), true);
      const stopListening = onWarning(NAME, bot, (event) => {
        if (!UNSENDABLE.includes(event.code)) read(warningEntry(event));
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

    ...combine(collectFailures(read), collectReplies(read), collectLife(read), {
      "update.stop": () => notifier.catchUp(),
    }),
  };
}

function isRunning({ method, state }: BotStatus): boolean {
  return method !== undefined && state !== "stopped";
}
