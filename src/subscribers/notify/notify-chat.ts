import { type BotStatus, bots, type Subscriber } from "../../core/public.js";
import { onHistory } from "../../history/active.js";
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
import { read as fieldOf } from "../../util/values.js";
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
  const { post } = notifier;
  const meetBot = (): void => notifier.meetBot();
  let subscriptions = 0;
  let stopFollowing: (() => void) | undefined;
  /** A bot that an error stopped may be in a loop that starts it again. */
  let wasToldToStop = false;

  function read(entry: Entry): void {
    if (entry.kind === "life" && entry.step === "shutdown") wasToldToStop = entry.reason === "stopped";
    notifier.read(entry);
  }

  function canSendAtExit(): boolean {
    const sender = post.senderFor("unknown");
    return sender === undefined ? canRequestSync() : sender.threadUrl !== undefined;
  }

  return {
    name: NAME,
    // On some frameworks, nothing else ties a failed message to its handler.
    asyncContext: true,
    attach({ bot }) {
      post.onlyBot = bot;
      const releaseToken = token === undefined ? undefined : keepSecret(secretOfToken(token), true);
      const stopListening = onWarning(NAME, bot, (event) => {
        if (!UNSENDABLE.includes(event.code)) read(warningEntry(event));
      });
      if (subscriptions++ === 0) {
        notifier.open();
        stopFollowing = followHistory(notifier);
      }
      return () => {
        stopListening();
        releaseToken?.();
        if (--subscriptions > 0) return;
        stopFollowing?.();
        notifier.close();
        void post.outbox.flush(exitLimit());
      };
    },
    flush(timeout) {
      // A listener that flushes is about to exit. If we wait for that, the error and the crash are one message.
      if (dying.deciding && !dying.begun && canSendAtExit()) return true;
      notifier.settle();
      notifier.catchUp();
      // A serverless bot flushes after each update, and must not get a count each time.
      if (dying.begun || (wasToldToStop && !bots().some(isRunning))) notifier.tellCounts();
      return notifier.flush(timeout);
    },
    flushSync(timeout) {
      const isExiting = fieldOf(process, "_exiting") === true;
      return notifier.flushSync(timeout, isExiting ? Number(process.exitCode ?? 0) : undefined);
    },

    ...combine(collectFailures(read), collectReplies(read), collectLife(read), notifier.freezes.subscriber, {
      health: meetBot,
      "bot.init.start": meetBot,
      "bot.init.stop"({ bot, botId, username }) {
        if (username && bot === botId) post.noteName(bot, username);
      },
      "update.start": meetBot,
      "update.exception": () => notifier.faults.countUpdate(),
      "update.stop"() {
        notifier.faults.countUpdate();
        notifier.catchUp();
      },
    }),
  };
}

/** Has the notifier follow whichever history is on, until the returned function is called. */
function followHistory(notifier: Notifier): () => void {
  let leave: (() => void) | undefined;
  const stop = onHistory((history) => {
    leave?.();
    leave = history && notifier.follow(history);
  });
  return () => {
    stop();
    leave?.();
  };
}

function isRunning({ method, state }: BotStatus): boolean {
  return method !== undefined && state !== "stopped";
}
