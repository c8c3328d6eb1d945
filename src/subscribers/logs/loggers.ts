import type { Rule } from "../../options/check.js";
import { allSent } from "../../util/host/timers.js";
import { limits } from "../../util/limits.js";
import { hasMethods, isThenable, read } from "../../util/values.js";
import {
  type Line,
  type LogLevel,
  levels,
  recordOf,
  type Sink,
  whereabouts,
} from "../shared/journal/line.js";
import { errorData } from "../shared/journal/loggable-error.js";
import { sentenceOf } from "./formats.js";
import { plain } from "./terminal.js";

type AnyMethod = (...args: never[]) => unknown;

/**
 * pino, winston, `console`, or any object whose four methods take a message and then its fields.
 *
 * @example
 * const logger: Logger = pino({ level: "debug" });
 */
export type Logger = Record<LogLevel, AnyMethod> | Record<"debug" | "info" | "warning" | "error", AnyMethod>;

type Methods = Record<string, ((...args: unknown[]) => unknown) | undefined>;

export const loggerRule: Rule = {
  allowed: "pino, winston, console or an object with the methods debug, info, warn and error",
  accepts: (logger) => levels.every((level) => has(logger, nameOf(logger, level))),
};

/** Calls `logger` in its own way. Methods are looked up for each line: pino swaps them with its level. */
export function loggerSink(logger: Logger): Sink {
  const methods = logger as unknown as Methods;
  const call = (line: Line, ...args: unknown[]): unknown => methods[nameOf(logger, line.level)]?.(...args);
  const enabled = has(logger, "isLevelEnabled")
    ? (level: LogLevel) => Boolean(methods.isLevelEnabled?.(nameOf(logger, level)))
    : undefined;

  if (takesFieldsFirst(logger)) {
    const fieldsOf = (line: Line): object =>
      line.error ? { ...recordOf(line), err: line.error } : recordOf(line);
    return {
      enabled,
      write: (line) => call(line, fieldsOf(line), line.message),
      flush: () => flushPino(methods),
    };
  }
  // A console would spread an object of fields over many lines.
  if (logger === console || hasMethods(logger, "dir", "group", "table")) {
    return { write: (line) => call(line, sentenceOf(line, plain)) };
  }
  const unsettled = new Set<Promise<boolean>>();
  return {
    // winston's default logger, the module itself, cannot be asked, but drops lines below its level.
    enabled: enabled ?? (has(logger, "createLogger") ? () => true : undefined),
    write(line) {
      const result = call(line, asMessage(line), dataOf(line));
      if (isThenable(result)) keepUntilSettled(unsettled, result);
      return result;
    },
    flush: () => unsettled.size === 0 || allSent([...unsettled]),
  };
}

/** pino calls back at once, unless it writes through a buffer or a transport. */
function flushPino(logger: Methods): boolean | Promise<boolean> {
  // Older versions take no callback.
  if (!logger.flush?.length) return true;
  let outcome: boolean | undefined;
  const later = new Promise<boolean>((resolve) => {
    logger.flush?.((error: unknown) => {
      outcome = !error;
      resolve(outcome);
    });
  });
  return outcome ?? later;
}

function keepUntilSettled(unsettled: Set<Promise<boolean>>, writing: PromiseLike<unknown>): void {
  // A logger that never settles must not grow memory.
  if (unsettled.size >= limits.unsettledLines) return;
  const settle = (written: boolean) => (): boolean => {
    unsettled.delete(settled);
    return written;
  };
  const settled = Promise.resolve(writing).then(settle(true), settle(false));
  unsettled.add(settled);
}

/** winston drops the fields of a message that looks like a format string, as a warning's might. */
function asMessage(line: Line): string {
  return line.message.replace(/%(?=[scdjifoO%])/g, "% ");
}

function dataOf(line: Line): object {
  return { ...recordOf(line), ...whereabouts(), ...(line.error && { err: errorData(line.error) }) };
}

/** Syslog's levels, which winston offers, have `warning` for `warn`. */
function nameOf(logger: unknown, level: LogLevel): string {
  return level === "warn" && !has(logger, "warn") ? "warning" : level;
}

/** pino, and bunyan, from which it took the order. */
function takesFieldsFirst(logger: Logger): boolean {
  return read(read(logger, "levels"), "values") !== undefined || has(logger, "addSerializers");
}

function has(logger: unknown, method: string): boolean {
  return typeof read(logger, method) === "function";
}
