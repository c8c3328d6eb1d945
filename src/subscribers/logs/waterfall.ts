import {
  type Failed,
  local,
  type SpanEvent,
  type StopOf,
  type Subscriber,
  updateOf,
} from "../../core/public.js";
import { checkOptions } from "../../options/check.js";
import { limits } from "../../util/limits.js";
import { cut } from "../../util/text.js";
import { type Bar, type Chart, drawChart } from "./chart.js";
import { openOutput, streamRule } from "./output.js";
import { columnsOf, formatDuration, paintFor } from "./terminal.js";

/** What is kept of one update, however many calls it makes. */
const MAX_BARS = 100;
const MAX_ERRORS = 5;

/**
 * The options of `waterfall()`.
 *
 * @example
 * const options: WaterfallOptions = { stream: process.stderr };
 */
export interface WaterfallOptions {
  /** Default `process.stdout`. */
  stream?: NodeJS.WritableStream | undefined;
}

type Ended = StopOf<SpanEvent["span"]> & Partial<Failed>;

/**
 * Draws each update in the terminal as nested, timed bars, for development.
 *
 * @example
 * if (process.env.NODE_ENV !== "production") subscribe(waterfall());
 */
export function waterfall(options: WaterfallOptions = {}): Subscriber {
  checkOptions("waterfall()", options, { stream: streamRule });
  const { stream = process.stdout } = options;
  const paint = paintFor(stream);
  const write = openOutput(
    stream,
    (dropped) => `${dropped} updates were not drawn while the output was blocked`,
  );
  // Both live on the events, so concurrent updates cannot mix and one that never ends leaves nothing here.
  const charts = local<Chart | undefined>("waterfall chart");
  const bars = local<Bar>("waterfall bar");

  const open = (event: SpanEvent, label: string): void => {
    const chart = charts.get(updateOf(event));
    if (chart === undefined || ++chart.spans > MAX_BARS) return;
    const bar = barFor(event, label);
    (bars.get(event.parent) ?? chart.root).children.push(bar);
    bars.set(event, bar);
  };

  const close = (event: Ended, note = "", trouble = false): void => {
    const chart = charts.get(updateOf(event));
    if (event.culprit && chart && chart.errors.length < MAX_ERRORS) {
      chart.errors.push(cut(`${event.errorType}: ${event.errorMessage}`, limits.nameLength * 2));
    }
    const bar = bars.get(event);
    if (bar === undefined) return;
    bar.duration = event.duration;
    bar.note = note;
    if (event.errorType !== undefined) bar.state = "failed";
    else bar.state = trouble ? "troubled" : "fine";
  };

  const closeHandler = (event: StopOf<"handler"> & Partial<Failed>): void => close(event, event.errorType);

  const closeMiddleware = (event: StopOf<"middleware"> & Partial<Failed>): void => {
    const note = event.halted ? "halted" : `self ${formatDuration(event.selfDuration)}`;
    close(event, event.culprit ? event.errorType : note, event.halted);
  };

  const closeRequest = (event: StopOf<"request">): void => {
    const facts = [event.errorCode, event.reason, event.webhookReply && "webhook reply"];
    close(event, facts.filter(Boolean).join(" "), !event.ok);
  };

  const draw = (event: StopOf<"update">): void => {
    close(event, event.duplicate ? "duplicate" : "", event.outcome !== "handled");
    const chart = charts.get(event);
    if (chart === undefined) return;
    // Work that outlives the update has no chart to grow.
    charts.set(event, undefined);
    const title = [`update ${event.updateId ?? "without id"} ${event.outcome}`, event.bot];
    if (event.traceId !== undefined) title.push(`trace ${event.traceId}`);
    write(`${drawChart(title.join(" · "), chart, columnsOf(stream), paint)}\n`);
  };

  return {
    name: "waterfall",
    "update.start"(event) {
      const root = barFor(event, event.type);
      bars.set(event, root);
      charts.set(event, { root, spans: 0, errors: [] });
    },
    "update.stop": draw,
    "update.exception": draw,
    "middleware.start": (event) => open(event, event.middleware),
    "middleware.stop": closeMiddleware,
    "middleware.exception": closeMiddleware,
    "handler.start": (event) => open(event, event.handler),
    "handler.stop": closeHandler,
    "handler.exception": closeHandler,
    "request.start": (event) => open(event, event.method),
    "request.stop": closeRequest,
    "request.exception": closeRequest,
  };
}

function barFor({ span, startedAt }: SpanEvent, label: string): Bar {
  return {
    span,
    label,
    startedAt,
    duration: undefined,
    state: "running",
    note: "still running",
    children: [],
  };
}
