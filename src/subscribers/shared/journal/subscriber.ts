import type { Subscriber } from "../../../core/public.js";
import { combine } from "../../../history/collect/combine.js";
import { onExit } from "../../../util/host/exit.js";
import { healthLine, type Step, updatesShutdownLine } from "./describe.js";
import { lostReplyLine, paymentLine, unansweredLine } from "./describe-replies.js";
import { Journal } from "./journal.js";
import { type LogLevel, levels, reaches, type Sink } from "./line.js";
import { middlewareWhile } from "./middleware-ends.js";

/** The options of every subscriber that writes lines. */
export interface LineOptions {
  readonly level?: LogLevel | undefined;
  readonly includeIds?: boolean | undefined;
}

/** The subscriber called `name` that writes the journal's lines to `sink`. */
export function journalSubscriber(name: string, sink: Sink, options: LineOptions): Subscriber {
  // A logger that has a level may be given another at any time, so it is asked about each line.
  const threshold = options.level ?? (sink.enabled ? "debug" : "info");
  const wanted = levels.filter((level) => reaches(level, threshold));
  const enabled = (level: LogLevel): boolean => wanted.includes(level) && (sink.enabled?.(level) ?? true);
  const journal = new Journal(sink, { subscriber: name, enabled, includeIds: options.includeIds ?? true });

  const step = (event: Step): void => journal.step(event);
  const followsLogger = options.level === undefined && wanted.includes("debug");
  const middleware = followsLogger ? middlewareWhile(name, () => enabled("debug"), step) : undefined;
  const subscriber: Subscriber = {
    name,
    attach(where) {
      const close = onExit(() => journal.close());
      const leave = middleware?.attach(where);
      return () => {
        leave?.();
        close();
      };
    },
    flush(timeout) {
      journal.flush();
      return sink.flush?.(timeout);
    },
    ...(middleware && { "update.start": middleware["update.start"] }),
    ...(options.level === "debug" && { "middleware.stop": step }),
  };
  return { ...subscriber, ...combine(...wanted.map((level) => listeners[level](journal))) };
}

/** What each level adds to those above it. No event is built for a channel that nobody hears. */
const listeners: Record<LogLevel, (journal: Journal) => Subscriber> = {
  error: (journal) => ({
    "update.exception": (event) => journal.update(event),
    "handler.exception": (event) => journal.step(event),
    "middleware.exception": (event) => journal.step(event),
    "bot.init.exception": (event) => journal.init(event),
    "updates.init.exception": (event) => journal.init(event),
    "bot.shutdown": (event) => journal.shutdown(event),
    "error.captured": (event) => journal.stray("error.captured", event),
    "error.unhandled": (event) => journal.stray("error.unhandled", event),
    crash: (event) => journal.stray("crash", event),
    "reply.lost": (event) => journal.aboutUser(lostReplyLine(event)),
    payment: (event) => journal.aboutUser(paymentLine(event)),
    "subscriber.error": (event) => journal.subscriberFailed(event),
  }),
  warn: (journal) => ({
    "request.stop": (event) => journal.request(event),
    "request.exception": (event) => journal.request(event),
    "polling.start": (event) => journal.pollStarted(event),
    "polling.exception": (event) => journal.pollFailed(event),
    health: (event) => journal.change(healthLine(event)),
    warning: (event) => journal.warning(event),
    "query.unanswered": (event) => journal.aboutUser(unansweredLine(event)),
    "webhook.info": (event) => journal.webhookInfo(event),
    // Their own lines are of lower levels, but each ends the wait of the failed requests within it.
    "update.stop": (event) => journal.update(event),
    "handler.stop": (event) => journal.step(event),
    "bot.init.stop": (event) => journal.init(event),
    "updates.init.stop": (event) => journal.init(event),
  }),
  info: (journal) => journal.calls.subscriber,
  debug: (journal) => ({
    "polling.stop": (event) => journal.pollFinished(event),
    "updates.shutdown": (event) => journal.change(updatesShutdownLine(event)),
  }),
};
