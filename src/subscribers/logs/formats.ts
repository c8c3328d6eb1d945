import { shortRelease } from "../../util/commit.js";
import { framesOf } from "../../util/stack.js";
import { type Fields, type Line, type LogLevel, type Sink, whereabouts } from "../shared/journal/line.js";
import { errorData, innerErrors } from "../shared/journal/loggable-error.js";
import { foldCallers } from "./frames.js";
import { openOutput } from "./output.js";
import { type Colour, formatDuration, isTerminal, type Paint, paintFor } from "./terminal.js";

export const formats = ["pretty", "json"] as const;
export type Format = (typeof formats)[number];

const COLOURS: Record<LogLevel, Colour> = { debug: "dim", info: "green", warn: "yellow", error: "red" };
const DURATIONS = new Set([
  "duration",
  "selfDuration",
  "lag",
  "waited",
  "firstReply",
  "telegramTime",
  "httpTime",
  "dbTime",
  "restTime",
  "blockedFor",
]);
/** The message or the stack says these already, or only a machine wants them. */
const UNSPOKEN = new Set(["outcome", "state", "spanId"]);

/** Writes lines with no logger: to `stream`, or without one to the console. */
export function streamSink(stream: NodeJS.WritableStream | undefined, format: Format | undefined): Sink {
  const paint = paintFor(stream);
  const pretty = format === undefined ? isTerminal(stream) : format === "pretty";
  const { write, flush } = openOutput(stream, (dropped) => {
    const message = "log lines were dropped while the output was blocked";
    const time = Date.now();
    return pretty
      ? `${prefixOf(time, "warn", paint)} ${dropped} ${message}`
      : JSON.stringify({ time: new Date(time), level: "warn", message, dropped });
  });
  return {
    write(line) {
      const { time, level } = line;
      write(pretty ? `${prefixOf(time, level, paint)} ${sentenceOf(line, paint)}` : jsonOf(line), level);
    },
    flush,
  };
}

function jsonOf({ time, level, message, event, source, release, fields, error }: Line): string {
  const { pid, hostname } = whereabouts();
  // One literal, since copying the fields twice costs more than writing them.
  return JSON.stringify({
    time: new Date(time).toISOString(),
    level,
    message,
    event,
    bot: source.bot,
    release,
    ...fields,
    pid,
    hostname,
    err: error && errorData(error),
  });
}

function prefixOf(time: number, level: LogLevel, paint: Paint): string {
  const date = new Date(time);
  const clock = `${date.toTimeString().slice(0, 8)}.${String(date.getMilliseconds()).padStart(3, "0")}`;
  return `${paint("dim", clock)} ${paint(COLOURS[level], level.toUpperCase().padEnd(5))}`;
}

/** A line for people, without time and level. Only its stack takes more rows, all of them indented. */
export function sentenceOf(line: Line, paint: Paint): string {
  const pairs = Object.entries(line.fields)
    .filter(([key]) => !UNSPOKEN.has(key) && !(key === "errorType" && line.error))
    .map(([key, value]) => ` ${paint("dim", `${key}=`)}${spell(key, value)}`);
  // Once for each start is enough for a person.
  if (line.event === "bot.init.stop" && line.release)
    pairs.push(` ${paint("dim", "release=")}${spell("release", shortRelease(line.release))}`);
  const stack = line.error ? stackRows(line.error, "", paint).map((row) => `\n    ${row}`) : [];
  return `${paint("cyan", `[${line.source.bot}]`)} ${line.message}${pairs.join("")}${stack.join("")}`;
}

function spell(key: string, value: Fields[string]): string {
  if (typeof value === "number" && DURATIONS.has(key)) return formatDuration(value);
  const text = String(value);
  // Quoted, so that a value cannot pass for further fields.
  return /^[^\s"=]+$/.test(text) ? text : JSON.stringify(text);
}

function stackRows(error: Error, lead: string, paint: Paint): string[] {
  const [headline = ""] = (error.stack ?? "").split("\n");
  return [
    paint("red", lead + headline),
    ...foldCallers(framesOf(error)).map((frame) => paint("dim", frame)),
    ...innerErrors(error).flatMap((inner) => stackRows(inner, "caused by ", paint)),
  ];
}
