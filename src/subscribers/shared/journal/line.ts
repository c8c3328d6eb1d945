import {
  type BaseEvent,
  type BotIdentity,
  type EventName,
  nearestTraced,
  type SpanEvent,
  type StrayErrorEvent,
} from "../../../core/public.js";
import { hostName } from "../../../util/host/project.js";
import { printable } from "../../../util/text.js";

export const levels = ["debug", "info", "warn", "error"] as const;

/**
 * How much a log line matters.
 *
 * @example
 * const level: LogLevel = process.env.DEBUG ? "debug" : "info";
 */
export type LogLevel = (typeof levels)[number];

export function reaches(level: LogLevel, threshold: LogLevel): boolean {
  return levels.indexOf(level) >= levels.indexOf(threshold);
}

export type Fields = Record<string, string | number | boolean | undefined>;

/** One log line, whatever writes it. All of its text is printable, and it holds no event. */
export interface Line {
  readonly level: LogLevel;
  /** Epoch ms. */
  readonly time: number;
  readonly event: EventName;
  readonly source: BotIdentity;
  readonly release: string | undefined;
  readonly message: string;
  readonly fields: Fields;
  /** Of the trace that the fields name. */
  readonly traceFlags?: number | undefined;
  /** From `loggableError`. */
  readonly error?: Error | undefined;
}

/** Where lines go. */
export interface Sink {
  /** Whether it would keep a line of this level just now. Absent where it cannot tell. */
  readonly enabled?: ((level: LogLevel) => boolean) | undefined;
  write(line: Line): unknown;
  /** Whether all lines got through. It gives a promise only while there is something to wait for. */
  flush?(timeout: number): boolean | Promise<boolean>;
}

/** A line about `event`. Its fields are `own`, less the absent ones, and then the trace. */
export function lineOf(
  level: LogLevel,
  name: EventName,
  event: BaseEvent,
  message: string,
  own: Fields,
): Line {
  const fields: Fields = {};
  for (const key in own) {
    const value = own[key];
    if (typeof value === "string") fields[key] = printable(value);
    // Numbers with a fraction are milliseconds, and a microsecond is as fine as the clock goes.
    else if (typeof value === "number" && !Number.isInteger(value))
      fields[key] = Math.round(value * 1000) / 1000;
    else if (value !== undefined) fields[key] = value;
  }
  const traced = traceOf(event);
  if (traced) Object.assign(fields, { traceId: traced.traceId, spanId: traced.spanId });

  const { bot, framework, botId } = event;
  const source = { bot, framework, botId };
  return {
    level,
    time: Date.now(),
    event: name,
    source,
    release: event.release,
    message: printable(message),
    fields,
    traceFlags: traced?.traceFlags,
  };
}

function traceOf(event: BaseEvent): Pick<SpanEvent, "traceId" | "spanId" | "traceFlags"> | undefined {
  if ("span" in event) return nearestTraced(event as SpanEvent);
  const stray = event as Partial<StrayErrorEvent>;
  return stray.traceId === undefined ? undefined : ((stray.parent && nearestTraced(stray.parent)) ?? stray);
}

/** The line without the fields that name a chat, a user or a charge. */
export function withoutIds(line: Line): Line {
  const { chatId, userId, targetChatId, migrateToChatId, chargeId, ...fields } = line.fields;
  return { ...line, fields };
}

/** The fields of a structured line, but for its error. */
export function recordOf(line: Line): Fields {
  return { event: line.event, bot: line.source.bot, release: line.release, ...line.fields };
}

let ownPlace: Fields | undefined;

/** The process's id and host, under pino's names, for a sink that adds none itself. */
export function whereabouts(): Fields {
  ownPlace ??= { pid: process.pid || undefined, hostname: hostName() };
  return ownPlace;
}
