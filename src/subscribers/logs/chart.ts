import type { SpanName } from "../../core/public.js";
import { limits } from "../../util/limits.js";
import { printable } from "../../util/text.js";
import { type Colour, formatDuration, type Paint } from "./terminal.js";
import { clip, fitName, widthOf } from "./text-width.js";

/** One span of an update. */
export interface Bar {
  readonly span: SpanName;
  readonly label: string;
  readonly startedAt: number;
  readonly duration: number | undefined;
  readonly state: "running" | "fine" | "troubled" | "failed";
  readonly note: string;
  readonly children: Bar[];
}

export interface Chart {
  readonly root: Bar;
  /** How many spans began within the update, with a bar or without. */
  readonly spans: number;
  /** A line below the bars. */
  readonly footer?: string | undefined;
  /** Where the step that decided the update stands in the code. */
  readonly source?: string | undefined;
  readonly errors: readonly string[];
}

interface Row {
  readonly label: string;
  readonly bar: Bar;
}

type Cell = readonly [text: string, colour?: Colour | undefined];

const TIME_WIDTH = 6;
const MIN_TRACK = 4;
/** Room for the usual, so that one update's columns line up with the next one's. */
const USUAL_LABEL = 24;
const USUAL_NOTE = 16;

const SPAN_COLOURS: Partial<Record<SpanName, Colour>> = {
  middleware: "blue",
  handler: "green",
  request: "cyan",
  operation: "magenta",
};
const STATE_COLOURS: Partial<Record<Bar["state"], Colour>> = { troubled: "yellow", failed: "red" };

/** Lays a chart out in rows of at most `columns`. */
export function drawChart(title: string, chart: Chart, columns: number, paint: Paint): string {
  const width = Math.min(columns, limits.chartWidth);
  const rows = rowsOf(chart.root, "", "");
  const widest = (texts: string[], least: number, share: number): number =>
    Math.min(Math.max(least, ...texts.map(widthOf)), Math.floor(width * share));
  const labels = rows.map((row) => row.label);
  const notes = rows.map((row) => row.bar.note);
  const labelWidth = widest(labels, USUAL_LABEL, 0.4);
  const trackWidth = width - labelWidth - TIME_WIDTH - widest(notes, USUAL_NOTE, 0.25) - 3;

  const lines: Cell[][] = [[[printable(title), "bold"]]];
  for (const { label, bar } of rows) {
    const stateColour = STATE_COLOURS[bar.state];
    const time = bar.duration === undefined ? "" : formatDuration(bar.duration);
    lines.push([
      [`${fitName(label, labelWidth)} `],
      ...(trackWidth < MIN_TRACK
        ? []
        : track(bar, chart.root, trackWidth, stateColour ?? SPAN_COLOURS[bar.span])),
      [time.padStart(TIME_WIDTH)],
      [bar.note && ` ${bar.note}`, stateColour ?? "dim"],
    ]);
  }
  const omitted = chart.spans - (rows.length - 1);
  if (omitted > 0) lines.push([[`… and ${omitted} more`, "dim"]]);
  if (chart.footer) lines.push([[chart.footer, "dim"]]);
  for (const error of chart.errors) lines.push([[printable(error), "red"]]);
  if (chart.source) lines.push([[fitName(printable(chart.source), width).trimEnd(), "dim"]]);
  return lines.map((cells) => join(cells, width, paint)).join("\n");
}

function rowsOf(bar: Bar, branch: string, trunk: string): Row[] {
  const below = bar.children.flatMap((child, index) =>
    index === bar.children.length - 1
      ? rowsOf(child, `${trunk}└ `, `${trunk}  `)
      : rowsOf(child, `${trunk}├ `, `${trunk}│ `),
  );
  return [{ label: branch + printable(bar.label), bar }, ...below];
}

/** `bar` in its place on the time of `root`, at least one column long. */
function track(bar: Bar, root: Bar, width: number, colour: Colour | undefined): Cell[] {
  const scale = width / (root.duration || 1);
  const offset = bar.startedAt - root.startedAt;
  const start = Math.min(Math.floor(offset * scale), width - 1);
  const end = bar.duration === undefined ? width : Math.round((offset + bar.duration) * scale);
  const length = Math.max(1, Math.min(end, width) - start);
  const block = bar.state === "running" ? "░" : "▇";
  return [[" ".repeat(start)], [block.repeat(length), colour], [" ".repeat(width - start - length + 1)]];
}

/** Cuts before it paints, since a colour's codes take no room. */
function join(cells: Cell[], width: number, paint: Paint): string {
  let line = "";
  let left = width;
  for (const [text, colour] of cells) {
    const clipped = clip(text, left);
    left -= widthOf(clipped);
    line += paint(colour, clipped);
  }
  return line;
}
