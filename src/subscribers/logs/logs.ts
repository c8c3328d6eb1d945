import type { Subscriber } from "../../core/public.js";
import { checkOptions, oneOf } from "../../options/check.js";
import { onExit } from "../../util/host/exit.js";
import { healthLine, updatesShutdownLine } from "./describe.js";
import { type Format, formats, streamSink } from "./formats.js";
import { Journal, SUBSCRIBER_NAME } from "./journal.js";
import { type LogLevel, levels, reaches } from "./line.js";
import { type Logger, loggerRule, loggerSink } from "./loggers.js";
import { streamRule } from "./output.js";

/**
 * The options of `logs()`.
 *
 * @example
 * const options: LogsOptions = { level: "warn", format: "json", stream: process.stderr };
 */
export interface LogsOptions {
  /** pino, winston, `console` or the like. Without one, lines go to `stream`. */
  logger?: Logger | undefined;
  /** The lowest level to log. The default follows a pino or winston logger's own, and is otherwise `info`. */
  level?: LogLevel | undefined;
  /** Without a logger. The default is `pretty` on a terminal and `json` elsewhere. */
  format?: Format | undefined;
  /** Without a logger. Default `process.stdout`. */
  stream?: NodeJS.WritableStream | undefined;
}

/**
 * Logs one line for each update, failure and change of health. At `debug` it adds requests,
 * handlers, middleware and polls.
 *
 * @example
 * subscribe(logs({ logger: pino() }));
 */
export function logs(options: LogsOptions = {}): Subscriber {
  // The likeliest mistake, which would otherwise be told as an unknown option of the logger's.
  if (loggerRule.accepts(options)) throw new TypeError("logs(): pass the logger as logs({ logger }).");
  checkOptions("logs()", options, {
    logger: loggerRule,
    level: oneOf(...levels),
    format: oneOf(...formats),
    stream: streamRule,
  });
  const { logger, format, stream } = options;
  if (logger && (format || stream)) {
    throw new TypeError(
      `logs(): "${format ? "format" : "stream"}" has no effect with "logger". Set it there.`,
    );
  }

  const sink = logger ? loggerSink(logger) : streamSink(stream ?? process.stdout, format);
  // A logger that has a level may be given another at any time, so it is asked about each line.
  const threshold = options.level ?? (sink.enabled ? "debug" : "info");
  const journal = new Journal(sink, (level) => reaches(level, threshold) && (sink.enabled?.(level) ?? true));

  const subscriber: Subscriber = { name: SUBSCRIBER_NAME, attach: () => onExit(() => journal.flush()) };
  for (const level of levels) {
    if (reaches(level, threshold)) Object.assign(subscriber, listeners[level](journal));
  }
  return subscriber;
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
    "subscriber.error": (event) => journal.subscriberFailed(event),
  }),
  warn: (journal) => ({
    "request.stop": (event) => journal.request(event),
    "request.exception": (event) => journal.request(event),
    "polling.start": (event) => journal.pollStarted(event),
    "polling.exception": (event) => journal.pollFailed(event),
    health: (event) => journal.change(healthLine(event)),
    warning: (event) => journal.warning(event),
    "webhook.info": (event) => journal.webhookInfo(event),
    // Their own lines are of lower levels, but each ends the wait of the failed requests within it.
    "update.stop": (event) => journal.update(event),
    "handler.stop": (event) => journal.step(event),
    "middleware.stop": (event) => journal.step(event),
    "bot.init.stop": (event) => journal.init(event),
    "updates.init.stop": (event) => journal.init(event),
  }),
  info: () => ({}),
  debug: (journal) => ({
    "polling.stop": (event) => journal.pollFinished(event),
    "updates.shutdown": (event) => journal.change(updatesShutdownLine(event)),
  }),
};
