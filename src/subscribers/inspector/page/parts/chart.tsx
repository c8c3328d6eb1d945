import { useLayoutEffect, useRef, useState } from "preact/hooks";
import uPlot from "uplot";
import { timeOfDay } from "../format.js";
import type { Theme } from "../theme.js";

export interface Series {
  label: string;
  /** The name of a CSS variable. */
  colour: string;
  values: (number | null)[];
}

interface ChartProps {
  title: string;
  /** The figure that sums the chart up, and the words after it. */
  figure: string;
  remark: string;
  /** Bars are counts, and are stacked. */
  shape: "bars" | "lines";
  times: number[];
  series: Series[];
  format(value: number | null): string;
  theme: Theme;
}

const HEIGHT = 132;
const ROUND_STEPS = [1, 10, 100, 1e3, 1e4, 1e5, 1e6, 1e7].flatMap((power) => [power, 2 * power, 5 * power]);

export function Chart(props: ChartProps) {
  const { title, figure, remark, shape, times, series, format, theme } = props;
  const holder = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot>(null);
  const [pointed, setPointed] = useState<number | undefined>(undefined);

  // A canvas knows no CSS, so each theme needs a plot of its own.
  useLayoutEffect(() => {
    const element = holder.current as HTMLElement;
    const made = new uPlot(optionsOf(props, element, setPointed), dataOf(props), element);
    const observer = new ResizeObserver(() => made.setSize({ width: element.clientWidth, height: HEIGHT }));
    observer.observe(element);
    plot.current = made;
    return () => {
      observer.disconnect();
      made.destroy();
    };
  }, [theme, shape]);
  useLayoutEffect(() => plot.current?.setData(dataOf(props)), [times]);

  return (
    <section class="card chart">
      <div class="chart-head">
        <h2>{title}</h2>
        <ul class="legend">
          {series.map(({ label, colour }) => (
            <li key={label}>
              <span class="swatch" style={{ background: `var(${colour})` }} />
              {label}
            </li>
          ))}
        </ul>
      </div>
      <p class="figure">
        <strong class="sum">{figure}</strong> {remark}
      </p>
      <div class="plot" ref={holder} role="img" aria-label={`${title} over time: ${figure} ${remark}`} />
      {pointed !== undefined && (
        <div class={`tooltip ${pointed < times.length / 2 ? "right" : "left"}`}>
          <span>{timeOfDay(times[pointed] ?? 0)}</span>
          {series.map(({ label, values }) => (
            <span key={label}>
              {label} <strong class="reading">{format(values[pointed] ?? null)}</strong>
            </span>
          ))}
        </div>
      )}
    </section>
  );
}

/** The last series is drawn first, so that a stack's lower bars cover the sums above them. */
function dataOf({ shape, times, series }: ChartProps): uPlot.AlignedData {
  const sumUpTo = (last: number, point: number): number | null =>
    series.slice(0, last + 1).reduce((sum, { values }) => sum + (values[point] ?? 0), 0) || null;
  const columns = series.map(({ values }, index) =>
    shape === "bars" ? values.map((_, point) => sumUpTo(index, point)) : values,
  );
  return [times.map((time) => time / 1000), ...columns.reverse()];
}

function optionsOf(
  { shape, series, format }: ChartProps,
  element: HTMLElement,
  onPoint: (index: number | undefined) => void,
): uPlot.Options {
  const styles = getComputedStyle(element);
  const colourOf = (name: string): string => styles.getPropertyValue(name);
  const axis = {
    stroke: colourOf("--muted"),
    font: `11px ${styles.fontFamily}`,
    ticks: { show: false },
    gap: 6,
  };
  const drawn = series.map(({ colour }, index): uPlot.Series => {
    const paint = colourOf(colour);
    return shape === "bars"
      ? {
          fill: paint,
          width: 0,
          points: { show: false },
          paths: uPlot.paths.bars?.({ size: [0.72], radius: 0.3 }),
        }
      : {
          stroke: paint,
          fill: index === 0 ? colourOf("--chart-wash") : undefined,
          width: 1.75,
          spanGaps: true,
          // A lone value makes no line.
          points: {
            size: 5,
            fill: paint,
            show: (plot, at) => [...(plot.data[at] ?? [])].filter(Boolean).length === 1,
          },
        };
  });
  return {
    width: element.clientWidth,
    height: HEIGHT,
    padding: [8, 2, 0, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { x: false } },
    scales: {
      // Room for the outermost bars.
      x: { range: (_plot, min, max) => [min - (max - min) / 100, max + (max - min) / 100] },
      y: { range: (_plot, _min, max) => [0, max ? Math.max(max * 1.08, 2) : shape === "bars" ? 2 : 100] },
    },
    axes: [
      {
        ...axis,
        size: 22,
        space: 46,
        incrs: [60, 120, 300, 600, 900, 1800],
        grid: { show: false },
        // A label at the very edge would be cut off.
        values: (plot, ticks) =>
          ticks.map((tick) =>
            plot.valToPos(tick, "x") > plot.bbox.width / uPlot.pxRatio - 14
              ? ""
              : timeOfDay(tick * 1000).slice(0, 5),
          ),
      },
      {
        ...axis,
        size: (_plot, labels) => 10 + 6.5 * Math.max(1, ...(labels ?? []).map((label) => label.length)),
        space: 21,
        incrs: ROUND_STEPS,
        grid: { stroke: colourOf("--line"), width: 1 },
        values: (_plot, ticks) => ticks.map((tick) => (tick === 0 ? "0" : format(tick))),
      },
    ],
    series: [{}, ...drawn.reverse()],
    hooks: { setCursor: [({ cursor }) => onPoint(cursor.idx ?? undefined)] },
  };
}
