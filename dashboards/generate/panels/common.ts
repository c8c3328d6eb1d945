import * as dashboard from "@grafana/grafana-foundation-sdk/dashboard";
import type * as heatmaps from "@grafana/grafana-foundation-sdk/heatmap";
import { DataqueryBuilder, QueryEditorMode } from "@grafana/grafana-foundation-sdk/prometheus";
import type * as stats from "@grafana/grafana-foundation-sdk/stat";
import type * as timelines from "@grafana/grafana-foundation-sdk/statetimeline";
import type * as tables from "@grafana/grafana-foundation-sdk/table";
import type * as timeseries from "@grafana/grafana-foundation-sdk/timeseries";
import { STATE_NAMES } from "../states.js";

export const DATASOURCE = { type: "prometheus", uid: "$datasource" };

export type Panel =
  | stats.PanelBuilder
  | timeseries.PanelBuilder
  | tables.PanelBuilder
  | heatmaps.PanelBuilder
  | timelines.PanelBuilder;

/** Grafana takes any string for a unit, and shows a misspelt one as a suffix. */
export type Unit =
  | "none"
  | "short"
  | "locale"
  | "percentunit"
  | "s"
  | "bytes"
  | "cps"
  | "reqps"
  | "dateTimeAsIsoNoDateIfToday";

/**
 * The values from which a number turns orange, then red. For a percentile they must be bucket bounds,
 * because it is only known to lie between two of those.
 */
export type Limits = readonly [warning: number, critical?: number];

/** For a percentile without a value. It needs two scrapes of a series, so something may well have run. */
export const NO_TIMINGS = "No timings yet";

export interface Spec {
  /** Links and embeds refer to it: never renumber or reuse one. */
  id: number;
  title: string;
  description: string;
  /** Columns, of 24. */
  width?: number;
  height?: number;
  /** What to show when the query has no value. */
  empty?: string;
}

export function describe<P extends Panel>(panel: P, spec: Spec, size: { width: number; height: number }): P {
  panel.id(spec.id).title(spec.title).description(spec.description).datasource(DATASOURCE);
  panel.span(spec.width ?? size.width).height(spec.height ?? size.height);
  if (spec.empty) panel.noValue(spec.empty);
  return panel;
}

export function query(expr: string, index = 0): DataqueryBuilder {
  const built = new DataqueryBuilder()
    .refId(String.fromCharCode(65 + index))
    .datasource(DATASOURCE)
    .editorMode(QueryEditorMode.Code)
    .expr(expr);
  // Grafana makes a rate's window four of these. Its default of 15 s would leave one that holds a single push.
  return expr.includes("$__rate_interval") ? built.interval("1m") : built;
}

// The base step is neutral: Grafana paints a missing value with it, and its default turns red at 80.
export function thresholds([warning, critical]:
  | Limits
  | readonly [] = []): dashboard.ThresholdsConfigBuilder {
  const steps: dashboard.Threshold[] = [{ value: null, color: "text" }];
  if (warning !== undefined) steps.push({ value: warning, color: "orange" });
  if (critical !== undefined) steps.push({ value: critical, color: "red" });
  return new dashboard.ThresholdsConfigBuilder().mode(dashboard.ThresholdsMode.Absolute).steps(steps);
}

export const fixedColor = (color: string): dashboard.FieldColorBuilder =>
  new dashboard.FieldColorBuilder().mode(dashboard.FieldColorModeId.Fixed).fixedColor(color);

/** Colours a table's cells by their words. */
export const colorsByText = (colors: Record<string, string>): dashboard.ValueMap => ({
  type: dashboard.MappingType.ValueToText,
  options: Object.fromEntries(Object.entries(colors).map(([text, color], index) => [text, { color, index }])),
});

export const STATE_MAPPING: dashboard.ValueMap = {
  type: dashboard.MappingType.ValueToText,
  options: Object.fromEntries(
    STATE_NAMES.map(({ code, text, color }, index) => [code, { text, color, index }]),
  ),
};
