import type { Subscriber } from "../../core/public.js";
import { collectFailures, combine, UpdateCollector } from "../../history/collect.js";
import type { Entry, FailureEntry, Span, UpdateEntry } from "../../history/entry.js";
import { headlineOf } from "../../history/error-record.js";
import { hasFailed } from "../../history/failure.js";
import { endingOf, labelOf } from "../../history/operation.js";
import { splitOf } from "../../history/split.js";
import { checkOptions } from "../../options/check.js";
import { standardOutput } from "../../util/host/stdout.js";
import { limits } from "../../util/limits.js";
import { describeSite } from "../../util/site.js";
import { printable } from "../../util/text.js";
import { type Bar, drawChart } from "./chart.js";
import { openOutput, streamRule } from "./output.js";
import { columnsOf, formatDuration, type Paint, paintFor } from "./terminal.js";

/** Milliseconds in the queue from which the wait is worth a mention. */
const NOTABLE_WAIT = 50;

const STRAY_TITLES: Partial<Record<FailureEntry["source"], string>> = {
  "error.captured": "error captured",
  "error.unhandled": "error unhandled",
  crash: "process crashed",
};

/**
 * The options of `waterfall()`.
 *
 * @example
 * const options: WaterfallOptions = { stream: process.stderr };
 */
export interface WaterfallOptions {
  /** Default `process.stdout`, or the console on a host that has none. */
  stream?: NodeJS.WritableStream | undefined;
}

/**
 * Draws each update in the terminal as nested, timed bars, for development.
 *
 * @example
 * if (process.env.NODE_ENV !== "production") subscribe(waterfall());
 */
export function waterfall(options: WaterfallOptions = {}): Subscriber {
  checkOptions("waterfall()", options, { stream: streamRule });
  const { stream = standardOutput() } = options;
  const paint = paintFor(stream);
  const { write, flush } = openOutput(
    stream,
    (dropped) => `${dropped} updates were not drawn while the output was blocked`,
  );
  const updates = new UpdateCollector(onEntry);
  /** The update that a crash came from. Others that it cuts short are not drawn. */
  let crashedIn: string | undefined;

  function onEntry(entry: Entry): void {
    if (entry.kind === "failure") onFailure(entry);
    else if (entry.kind === "update" && (entry.outcome !== "interrupted" || entry.id === crashedIn))
      write(
        `${drawUpdate(entry, columnsOf(stream), paint, entry.id === crashedIn && entry.outcome === "interrupted" ? "crashed the process" : undefined)}\n`,
      );
  }

  /** An error joins the chart of its update. Where that is drawn already, or there is none, it stands alone. */
  function onFailure({ source, bot, updateId, step, update, error }: FailureEntry): void {
    if (STRAY_TITLES[source] === undefined || updates.isRunning(update)) return;
    const title = [STRAY_TITLES[source], bot, updateId !== undefined && `update ${updateId}`, step].filter(
      Boolean,
    );
    write(`${paint("bold", printable(title.join(" · ")))}\n${paint("red", printable(headlineOf(error)))}\n`);
  }

  const noteCrash: Subscriber = {
    crash(event) {
      crashedIn = updates.idOf(event);
    },
  };
  return {
    name: "waterfall",
    flush,
    ...combine(noteCrash, collectFailures(onEntry, updates), updates.subscriber),
  };
}

/** What a chart needs of an update's entry. */
export type Drawn = Pick<
  UpdateEntry,
  | "updateId"
  | "bot"
  | "type"
  | "outcome"
  | "handler"
  | "duration"
  | "waited"
  | "traceId"
  | "duplicate"
  | "incomplete"
  | "haltedBy"
  | "spans"
  | "omitted"
  | "split"
  | "errors"
>;

export function drawUpdate(
  update: Drawn,
  columns: number,
  paint: Paint,
  ending: string = update.outcome,
): string {
  const { updateId = "without id", bot, waited = 0, traceId, spans, omitted, errors } = update;
  const title = [`update ${updateId} ${ending}`, bot];
  if (waited >= NOTABLE_WAIT) title.push(`waited ${formatDuration(waited)}`);
  if (traceId !== undefined) title.push(`trace ${traceId}`);

  const unfinished: Look = {
    state: "running",
    note: ending === "interrupted" ? "cut short" : "still running",
  };
  const root = rootBar(update, unfinished);
  const bars = new Map<number | undefined, Bar>();
  for (const span of spans.slice(0, limits.bars)) {
    const bar: Bar = {
      span: span.kind,
      label: labelOf(span),
      startedAt: span.offset,
      duration: span.duration,
      ...(span.duration === undefined ? unfinished : lookOf(span, update)),
      children: [],
    };
    (bars.get(span.parent) ?? root).children.push(bar);
    bars.set(span.id, bar);
  }
  const chart = {
    root,
    spans: spans.length + omitted,
    source: sourceOf(update),
    footer: describeSplit(update),
    errors,
  };
  return drawChart(title.join(" · "), chart, columns, paint);
}

/** With Telegram alone, the bars say it all. */
function describeSplit(update: Drawn): string | undefined {
  const { telegram, http, db, rest } = splitOf(update);
  if (http + db === 0) return undefined;
  return Object.entries({ Telegram: telegram, HTTP: http, database: db, rest })
    .flatMap(([part, time]) => (time > 0 ? `${part} ${formatDuration(time)}` : []))
    .join(" · ");
}

/** The step that failed, else the one that took or halted the update. */
function sourceOf({ spans, handler, haltedBy }: Drawn): string | undefined {
  const step =
    spans.find(({ culprit }) => culprit) ??
    spans.findLast(({ name, site }) => site && name === (handler ?? haltedBy));
  const place = describeSite(step?.site);
  return place && `${step?.name} is at ${place}`;
}

function rootBar(update: Drawn, unfinished: Look): Bar {
  const { type: label, duration, outcome, duplicate, incomplete } = update;
  const bar = { span: "update", label, startedAt: 0, duration } as const;
  if (outcome === "interrupted" || outcome === "running") return { ...bar, ...unfinished, children: [] };
  const state = hasFailed(update) ? "failed" : outcome !== "handled" || incomplete ? "troubled" : "fine";
  return { ...bar, state, note: words(duplicate && "duplicate", incomplete && "incomplete"), children: [] };
}

type Look = Pick<Bar, "state" | "note">;

function lookOf(span: Span, update: Drawn): Look {
  const { kind, failure, errorType, culprit, selfDuration = 0 } = span;
  if (span.halted && update.outcome !== "handled") return { state: "troubled", note: "halted" };
  if (span.halted || isHandledIn(span, update)) return { state: "fine", note: "ended here" };
  if (kind === "operation")
    return { state: failure || errorType ? "troubled" : "fine", note: endingOf(span) };
  const state = errorType !== undefined ? "failed" : failure ? "troubled" : "fine";
  if (kind === "request")
    return {
      state,
      note: words(
        failure?.errorCode ?? failure?.httpStatus,
        failure?.reason,
        span.webhookReply && "webhook reply",
      ),
    };
  const self = `self ${formatDuration(selfDuration)}`;
  if (culprit || (kind === "handler" && !span.passed)) return { state, note: errorType ?? "" };
  return { state, note: kind === "handler" ? `passed, ${self}` : self };
}

/** A conversation or a plugin handles an update by keeping it, which is no trouble. */
function isHandledIn(span: Span, { outcome, handler = span.name, spans }: Drawn): boolean {
  if (span.kind !== "middleware" || outcome !== "handled" || handler !== span.name) return false;
  return span === spans.findLast(({ kind }) => kind === "middleware" || kind === "handler");
}

function words(...facts: unknown[]): string {
  return facts.filter(Boolean).join(" ");
}
