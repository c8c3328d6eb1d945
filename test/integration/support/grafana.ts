import { expect } from "vitest";
import { columnsOf, labelValues, panelsOf, readDashboards } from "../../dashboards/shipped.js";
import type { Prometheus } from "./prometheus.js";

/** What a dashboard's variables are set to. Each defaults to All. */
export type Variables = Partial<Record<"job" | "instance" | "bot", string>>;

export interface Series {
  labels: Record<string, string>;
  /** One for an instant query. */
  values: number[];
}

/** Seconds. Grafana's rate interval is four scrapes at least, and a busy machine may miss some. */
const LIVE_VIEW = { range: 600, rateInterval: 20, step: 5 };

/** Asks Prometheus what Grafana would ask for the dashboards in `folder`. It draws nothing. */
export function grafanaOn({ api }: Prometheus, folder?: string, view = LIVE_VIEW) {
  const dashboards = readDashboards(folder);
  const known = {
    ...Object.fromEntries(
      dashboards.overview.templating.list.map(({ name, allValue, query }) => [name, allValue ?? query]),
    ),
    __range: `${view.range}s`,
    __range_s: view.range,
    __rate_interval: `${view.rateInterval}s`,
    __interval: `${view.step}s`,
    __interval_ms: view.step * 1000,
  };
  const interpolate = (expr: string, variables: Variables = {}) =>
    expr.replace(/\$(\w+)/g, (_, name) => variables[name] ?? known[name]);

  async function ask({ expr, instant = false }, variables?: Variables, step = view.step): Promise<Series[]> {
    const query = interpolate(expr, variables);
    const end = Date.now() / 1000;
    const { result } = instant
      ? await api("query", { query })
      : await api("query_range", { query, start: end - view.range, end, step });
    return result.map(({ metric, value, values = [value] }) => ({
      labels: metric,
      values: values.map(([, sample]) => Number(sample)),
    }));
  }

  return {
    /** Every panel by `dashboard/title`, with the answer to each of its queries. */
    async panels(variables?: Variables) {
      const panels = new Map();
      for (const [name, dashboard] of Object.entries(dashboards)) {
        for (const panel of panelsOf(dashboard)) {
          const answers = await Promise.all(panel.targets.map((target) => ask(target, variables)));
          panels.set(`${name}/${panel.title}`, { panel, answers });
        }
      }
      return panels;
    },

    /** The choices that a variable offers. */
    async choices(name: string, variables?: Variables): Promise<string[]> {
      const { query } = dashboards.overview.templating.list.find((variable) => variable.name === name);
      const { series, label } = labelValues(query);
      return api(`label/${label}/values`, { "match[]": interpolate(series, variables) });
    },

    /** The deployment marks, as "bot release" and epoch ms. */
    async deployments(variables?: Variables) {
      const annotation = dashboards.overview.annotations.list.find(({ name }) => name === "Deployments");
      return (await ask(annotation, variables)).flatMap(({ labels: { bot = "all", release }, values }) =>
        [...new Set(values.map(Math.round))].map((time) => [`${bot} ${release}`, time]),
      );
    },

    /** The times of the restart marks, in epoch ms. */
    async restarts(variables?: Variables) {
      const marks = await ask(dashboards.overview.annotations.list[0], variables, 1);
      return marks.flatMap(({ values }) => [...new Set(values.map(Math.round))]);
    },

    /** The trace ids that a query's exemplars lead to. */
    async traceIds({ expr }, variables?: Variables): Promise<string[]> {
      const found = await api("query_exemplars", { query: interpolate(expr, variables) });
      return found.flatMap(({ exemplars }) => exemplars.map(({ labels }) => labels.trace_id));
    },
  };
}

export type Panels = Awaited<ReturnType<ReturnType<typeof grafanaOn>["panels"]>>;

/** The colour of a value under a panel's or a column's thresholds. */
const colourOf = ({ steps }, value: number) =>
  steps.findLast((step) => step.value === null || value >= step.value).color;

const legendOf = ({ legendFormat }, labels: Series["labels"]): string =>
  legendFormat.replace(/\{\{(\w+)\}\}/g, (_, label) => labels[label] ?? "").trim();

const worded = (mappings, value: number) => mappings?.[0].options[value].text ?? value;

/**
 * What a stat or a table shows: its words for no data, a lone number, tiles by their legends, or rows
 * by their labels.
 */
export function shown(panels: Panels, title: string) {
  const { panel, answers } = panels.get(title);
  const { noValue, mappings } = panel.fieldConfig.defaults;
  if (answers.flat().length === 0) return noValue;

  if (panel.type === "table") {
    const rows = {};
    for (const [index, { heading, mappings }] of columnsOf(panel).numbers.entries()) {
      for (const { labels, values } of answers[index]) {
        const key = Object.values(labels).join(" ");
        rows[key] = { ...rows[key], [heading]: worded(mappings, values[0]) };
      }
    }
    return rows;
  }
  const [target] = panel.targets;
  const tiles = answers[0].map(({ labels, values }) => [
    legendOf(target, labels),
    worded(mappings, values[0]),
  ]);
  return target.legendFormat.includes("{{") ? Object.fromEntries(tiles) : tiles[0][1];
}

/** What a graph or a timeline draws: by legend, the values that each line passes through. */
export function lines(panels: Panels, title: string) {
  const { panel, answers } = panels.get(title);
  const drawn = panel.targets.flatMap((target, query) =>
    answers[query].map(({ labels, values }) => [
      legendOf(target, labels),
      values
        .filter((value, i) => value !== values[i - 1])
        .map((value) => worded(panel.fieldConfig.defaults.mappings, value)),
    ]),
  );
  return Object.fromEntries(drawn);
}

/** The titles of the panels with a value that `test` accepts. */
function titlesWith(panels: Panels, test: (value: number, panel, query: number) => boolean) {
  return [...panels]
    .filter(([, { panel, answers }]) =>
      answers.some((answer, query) =>
        answer.some(({ values }) => values.some((value) => test(value, panel, query))),
      ),
    )
    .map(([title]) => title);
}

/** Checks what the named panels show, and that no panel at all has a NaN or an infinity. */
export function expectToShow(panels: Panels, expected: object) {
  const titles = Object.keys(expected);
  expect(Object.fromEntries(titles.map((title) => [title, shown(panels, title)]))).toEqual(expected);
  expect(titlesWith(panels, (value) => !Number.isFinite(value))).toEqual([]);
}

export const between = (low: number, high: number) =>
  expect.toSatisfy((value) => value >= low && value <= high, `between ${low} and ${high}`);

/** The stats, tables and timelines that show something orange or red. */
export const alarming = (panels: Panels) =>
  titlesWith(panels, (value, panel, query) => {
    if (panel.type === "timeseries" || panel.type === "heatmap") return false;
    const { mappings, thresholds } =
      panel.type === "table" ? columnsOf(panel).numbers[query] : panel.fieldConfig.defaults;
    return /orange|red/.test(mappings?.[0].options[value].color ?? colourOf(thresholds, value));
  });

/** The queries that returned nothing, as `dashboard/title refId`. */
export const withoutData = (panels: Panels) =>
  [...panels].flatMap(([title, { panel, answers }]) =>
    panel.targets.filter((_, query) => answers[query].length === 0).map(({ refId }) => `${title} ${refId}`),
  );
