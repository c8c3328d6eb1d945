import {
  type ErrorFields,
  type Failed,
  local,
  type SpanEvent,
  type StopOf,
  type StrayErrorEvent,
  type Subscriber,
  type UpdateEvent,
  updateOf,
} from "../../core/public.js";
import { checkOptions } from "../../options/check.js";
import { standardOutput } from "../../util/host/stdout.js";
import { limits } from "../../util/limits.js";
import { cut, printable } from "../../util/text.js";
import { type Bar, type Chart, drawChart } from "./chart.js";
import { openOutput, streamRule } from "./output.js";
import { columnsOf, formatDuration, paintFor } from "./terminal.js";

/** What is kept of one update, however many calls it makes. */
const MAX_BARS = 100;
const MAX_ERRORS = 5;
/** Milliseconds in the queue from which the wait is worth a mention. */
const NOTABLE_WAIT = 50;
const HALTED = "halted";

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

type Ended = StopOf<SpanEvent["span"]> & Partial<Failed>;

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
    if (event.culprit && chart) addError(chart, event);
    const bar = bars.get(event);
    if (bar === undefined) return;
    bar.duration = event.duration;
    bar.note = note;
    if (event.errorType !== undefined) bar.state = "failed";
    else bar.state = trouble ? "troubled" : "fine";
  };

  const closeHandler = (event: StopOf<"handler"> & Partial<Failed>): void => {
    const passed = event.passed && !event.culprit;
    close(event, passed ? `passed, self ${formatDuration(event.selfDuration)}` : event.errorType);
  };

  const closeMiddleware = (event: StopOf<"middleware"> & Partial<Failed>): void => {
    const note = event.halted ? HALTED : `self ${formatDuration(event.selfDuration)}`;
    close(event, event.culprit ? event.errorType : note, event.halted);
  };

  const closeRequest = (event: StopOf<"request">): void => {
    const facts = [event.errorCode ?? event.httpStatus, event.reason, event.webhookReply && "webhook reply"];
    close(event, facts.filter(Boolean).join(" "), !event.ok);
  };

  const draw = (update: UpdateEvent, ending: string): void => {
    const chart = charts.get(update);
    if (chart === undefined) return;
    // Work that outlives the update has no chart to grow.
    charts.set(update, undefined);
    const { updateId = "without id", bot, waited = 0, traceId } = update;
    const title = [`update ${updateId} ${ending}`, bot];
    if (waited >= NOTABLE_WAIT) title.push(`waited ${formatDuration(waited)}`);
    if (traceId !== undefined) title.push(`trace ${traceId}`);
    write(`${drawChart(title.join(" · "), chart, columnsOf(stream), paint)}\n`);
  };

  const closeUpdate = (event: StopOf<"update">): void => {
    const facts = [event.duplicate && "duplicate", event.incomplete && "incomplete"];
    close(event, facts.filter(Boolean).join(" "), event.outcome !== "handled" || event.incomplete);
    if (event.outcome === "handled") clearHalts(bars.get(event));
    draw(event, event.outcome);
  };

  /** The error joins the chart of its update. Where that is drawn already, or there is none, it stands alone. */
  const addStray = (what: string, event: StrayErrorEvent): void => {
    if (!event.culprit) return;
    const chart = charts.get(event.parent && updateOf(event.parent));
    if (chart) {
      addError(chart, event);
      return;
    }
    const { bot, updateId, handler } = event;
    const title = [what, bot, updateId !== undefined && `update ${updateId}`, handler].filter(Boolean);
    write(`${paint("bold", printable(title.join(" · ")))}\n${paint("red", printable(summaryOf(event)))}\n`);
  };

  const crash = (event: StrayErrorEvent): void => {
    addStray("process crashed", event);
    const update = event.parent && updateOf(event.parent);
    const root = charts.get(update)?.root;
    if (update === undefined || root === undefined) return;
    root.duration = performance.now() - root.startedAt;
    draw(update, "crashed the process");
  };

  return {
    name: "waterfall",
    flush,
    crash,
    "error.captured": (event) => addStray("error captured", event),
    "error.unhandled": (event) => addStray("error unhandled", event),
    "update.start"(event) {
      const root = barFor(event, event.type);
      bars.set(event, root);
      charts.set(event, { root, spans: 0, errors: [] });
    },
    "update.stop": closeUpdate,
    "update.exception": closeUpdate,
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

/** A scene or a conversation handles an update by keeping it, which is no trouble. */
function clearHalts(root: Bar | undefined): void {
  for (const bar of root?.children ?? []) {
    if (bar.note !== HALTED) continue;
    bar.note = "ended here";
    bar.state = "fine";
  }
}

function addError(chart: Chart, event: Partial<ErrorFields>): void {
  if (chart.errors.length < MAX_ERRORS) chart.errors.push(summaryOf(event));
}

function summaryOf({ errorType, errorMessage }: Partial<ErrorFields>): string {
  return cut(`${errorType}: ${errorMessage}`, limits.nameLength * 2);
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
