import { useLayoutEffect, useRef, useState } from "preact/hooks";
import uPlot from "uplot";
import type { Axis, Mark } from "../../protocol.js";
import { dayAndMonth, moment, timeOfDay } from "../format.js";
import type { Theme } from "../theme.js";
import { describeMark, drawMarks } from "./marks.js";

export interface Series {
  label: string;
  /** The name of a CSS variable. */
  colour: string;
  values: (number | null)[];
}

interface ChartProps {
  title: string;
  /** What sums the chart up, each with the words after it and the list that it leads to. */
  figures: { value: string; remark: string; href?: string }[];
  /** Bars are counts, and are stacked. */
  shape: "bars" | "lines";
  axis: Axis;
  /** Makes a drag select a range. */
  onSelect?: ((since: number, until: number) => void) | undefined;
  series: Series[];
  format(value: number | null): string;
  theme: Theme;
}

const HEIGHT = 132;
const DAY = 86_400_000;
/** Seconds between the labels of the time axis. */
const TICKS = [
  ...[1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720].map((minutes) => minutes * 60),
  ...[1, 2, 4, 7, 14, 28, 91].map((days) => days * 86_400),
];
const ROUND_STEPS = [1, 10, 100, 1e3, 1e4, 1e5, 1e6, 1e7].flatMap((power) => [power, 2 * power, 5 * power]);

export function Chart(props: ChartProps) {
  const { title, figures, shape, axis, series, format, theme } = props;
  const { times, step } = axis;
  // The plot outlives a render, and draws by the latest.
  const latest = useRef(props);
  latest.current = props;
  const holder = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot>(null);
  const [pointed, setPointed] = useState<number | undefined>(undefined);

  // A canvas knows no CSS, so each theme needs a plot of its own.
  useLayoutEffect(() => {
    const element = holder.current as HTMLElement;
    const made = new uPlot(
      optionsOf(() => latest.current, element, setPointed),
      dataOf(props),
      element,
    );
    const observer = new ResizeObserver(() => made.setSize({ width: element.clientWidth, height: HEIGHT }));
    observer.observe(element);
    plot.current = made;
    return () => {
      observer.disconnect();
      made.destroy();
    };
  }, [theme, shape, props.onSelect === undefined]);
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
        {figures.map(({ value, remark, href }) => (
          <a key={remark} href={href}>
            <strong class="sum">{value}</strong> {remark}
          </a>
        ))}
      </p>
      <div class="plot" ref={holder} role="img" aria-label={`${title} over time`} />
      {pointed !== undefined && (
        <div class={`tooltip ${pointed < times.length / 2 ? "right" : "left"}`}>
          <span>{labelOf(times[pointed] ?? 0, step)}</span>
          {series.map(({ label, values }) => (
            <span key={label}>
              {label} <strong class="reading">{format(values[pointed] ?? null)}</strong>
            </span>
          ))}
          {[...new Set(marksAt(axis, pointed).map(describeMark))].slice(0, 3).map((words) => (
            <span key={words} class="reading">
              {words}
            </span>
          ))}
        </div>
      )}
    </section>
  );
}

function labelOf(time: number, step: number): string {
  return step >= DAY ? dayAndMonth(time) : step >= 60_000 ? moment(time) : timeOfDay(time);
}

function tickOf(time: number): string {
  const clock = timeOfDay(time).slice(0, 5);
  return clock === "00:00" ? dayAndMonth(time) : clock;
}

function marksAt({ times, step, marks }: Axis, point: number): Mark[] {
  const start = times[point] ?? 0;
  return marks.filter(({ time }) => time >= start && time < start + step);
}

/** The last series is drawn first, so that a stack's lower bars cover the sums above them. */
function dataOf({ shape, axis: { times, step }, series }: ChartProps): uPlot.AlignedData {
  const sumUpTo = (last: number, point: number): number | null =>
    series.slice(0, last + 1).reduce((sum, { values }) => sum + (values[point] ?? 0), 0) || null;
  const columns = series.map(({ values }, index) =>
    shape === "bars" ? values.map((_, point) => sumUpTo(index, point)) : values,
  );
  // A point stands in the middle of its time, so that a mark falls on the right bar. A day stands on its label.
  return [times.map((time) => (time + (step === DAY ? 0 : step / 2)) / 1000), ...columns.reverse()];
}

function optionsOf(
  latest: () => ChartProps,
  element: HTMLElement,
  onPoint: (index: number | undefined) => void,
): uPlot.Options {
  const { shape, series, format, onSelect } = latest();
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
          paths: uPlot.paths.bars?.({ size: [0.72, 36], radius: 0.2 }),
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
    padding: [14, 2, 0, 0],
    legend: { show: false },
    cursor: {
      y: false,
      points: { show: false },
      drag: { x: onSelect !== undefined, setScale: false, dist: 5 },
    },
    scales: {
      // Room for the outermost bars.
      x: { range: (_plot, min, max) => [min - latest().axis.step / 2000, max + latest().axis.step / 2000] },
      y: { range: (_plot, _min, max) => [0, max ? Math.max(max * 1.08, 2) : shape === "bars" ? 2 : 100] },
    },
    axes: [
      {
        ...axis,
        size: 22,
        space: 52,
        incrs: () => TICKS.filter((tick) => tick * 1000 >= latest().axis.step),
        grid: { show: false },
        // A label at the very edge would be cut off.
        values: (plot, ticks) =>
          ticks.map((tick) =>
            plot.valToPos(tick, "x") > plot.bbox.width / uPlot.pxRatio - 14 ? "" : tickOf(tick * 1000),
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
    hooks: {
      setCursor: [({ cursor }) => onPoint(cursor.idx ?? undefined)],
      draw: [(plot) => drawMarks(plot, latest().axis.marks, colourOf, styles.fontFamily)],
      setSelect: [
        (plot) => {
          const { left, width } = plot.select;
          const timeAt = (position: number): number => Math.round(plot.posToVal(position, "x")) * 1000;
          plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
          if (width > 0) latest().onSelect?.(timeAt(left), timeAt(left + width));
        },
      ],
    },
  };
}
