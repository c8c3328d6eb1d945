import uPlot from "uplot";
import { shortRelease } from "../../../../util/commit.js";
import type { Mark } from "../../protocol.js";

const COLOURS = { release: "--muted", restart: "--chart-plain", crash: "--chart-bad" };
const LABEL_LENGTH = 12;

export function describeMark({ kind, release }: Mark): string {
  if (kind === "release") return `Release ${shortRelease(release ?? "")} started`;
  return kind === "crash" ? "The process crashed" : "A process started";
}

/** A line for each mark, and above it the name of a release where there is room. */
export function drawMarks(
  plot: uPlot,
  marks: readonly Mark[],
  colourOf: (name: string) => string,
  font: string,
): void {
  const { ctx, bbox } = plot;
  const pixel = uPlot.pxRatio;
  const right = bbox.left + bbox.width;
  // The newest name matters most, and a crash is drawn over the restart that follows it.
  let labelsBegin = Infinity;
  ctx.save();
  ctx.font = `${10 * pixel}px ${font}`;
  ctx.textAlign = "left";
  ctx.textBaseline = "top";
  ctx.lineWidth = pixel;
  for (const { time, kind, release = "" } of marks.toReversed()) {
    const x = Math.round(plot.valToPos(time / 1000, "x", true)) + 0.5;
    if (x < bbox.left || x > right + 1) continue;
    ctx.strokeStyle = ctx.fillStyle = colourOf(COLOURS[kind]);
    ctx.setLineDash(kind === "release" ? [] : [2 * pixel, 2 * pixel]);
    ctx.beginPath();
    ctx.moveTo(x, bbox.top - 2 * pixel);
    ctx.lineTo(x, bbox.top + bbox.height);
    ctx.stroke();
    const label = kind === "release" ? shortRelease(release).slice(0, LABEL_LENGTH) : "";
    const { width } = ctx.measureText(label);
    const left = Math.min(x - width / 2, right - width);
    if (label === "" || left + width + 6 * pixel > labelsBegin) continue;
    ctx.fillText(label, left, 0);
    labelsBegin = left;
  }
  ctx.restore();
}
