import type { Subscriber } from "../../core/public.js";
import { checkOptions, oneOf, rules } from "../../options/check.js";
import { standardOutput } from "../../util/host/stdout.js";
import { type LogLevel, levels } from "../shared/journal/line.js";
import { journalSubscriber } from "../shared/journal/subscriber.js";
import { type Format, formats, streamSink } from "./formats.js";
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
  /** Without a logger. Default `process.stdout`, or the console on a host that has none. */
  stream?: NodeJS.WritableStream | undefined;
  /** Log chat and user ids. Default true. */
  includeIds?: boolean | undefined;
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
    includeIds: rules.boolean,
  });
  const { logger, format, stream } = options;
  if (logger && (format || stream)) {
    throw new TypeError(
      `logs(): "${format ? "format" : "stream"}" has no effect with "logger". Set it there.`,
    );
  }

  const sink = logger ? loggerSink(logger) : streamSink(stream ?? standardOutput(), format);
  return journalSubscriber("logs", sink, options);
}
