import * as common from "@grafana/grafana-foundation-sdk/common";
import * as dashboard from "@grafana/grafana-foundation-sdk/dashboard";
import * as heatmaps from "@grafana/grafana-foundation-sdk/heatmap";
import {
  DataqueryBuilder,
  PromQueryFormat,
  QueryEditorMode,
} from "@grafana/grafana-foundation-sdk/prometheus";
import * as stats from "@grafana/grafana-foundation-sdk/stat";
import * as timelines from "@grafana/grafana-foundation-sdk/statetimeline";
import * as tables from "@grafana/grafana-foundation-sdk/table";
import * as timeseries from "@grafana/grafana-foundation-sdk/timeseries";
import { STATES } from "./queries.js";

export const DATASOURCE = { type: "prometheus", uid: "$datasource" };

export type Panel =
  | stats.PanelBuilder
  | timeseries.PanelBuilder
  | tables.PanelBuilder
  | heatmaps.PanelBuilder
  | timelines.PanelBuilder;

/** Grafana takes any string for a unit, and shows a misspelt one as a suffix. */
type Unit = "none" | "short" | "locale" | "percentunit" | "s" | "bytes" | "cps" | "reqps";

/** The values from which a number turns orange, then red. */
type Limits = readonly [warning: number, critical?: number];

interface Spec {
  /** Links and embeds refer to it: never renumber or reuse one. */
  id: number;
  title: string;
  description: string;
  /** Columns, of 24. */
  width?: number;
  /** What to show when the query has no value. */
  empty?: string;
}

function describe<P extends Panel>(panel: P, spec: Spec, size: { width: number; height: number }): P {
  panel.id(spec.id).title(spec.title).description(spec.description).datasource(DATASOURCE);
  panel.span(spec.width ?? size.width).height(size.height);
  if (spec.empty) panel.noValue(spec.empty);
  return panel;
}

function query(expr: string, index = 0): DataqueryBuilder {
  return new DataqueryBuilder()
    .refId(String.fromCharCode(65 + index))
    .datasource(DATASOURCE)
    .editorMode(QueryEditorMode.Code)
    .expr(expr);
}

// The base step is neutral: Grafana paints a missing value with it, and its default turns red at 80.
function thresholds([warning, critical]: Limits | readonly [] = []): dashboard.ThresholdsConfigBuilder {
  const steps: dashboard.Threshold[] = [{ value: null, color: "text" }];
  if (warning !== undefined) steps.push({ value: warning, color: "orange" });
  if (critical !== undefined) steps.push({ value: critical, color: "red" });
  return new dashboard.ThresholdsConfigBuilder().mode(dashboard.ThresholdsMode.Absolute).steps(steps);
}

const STATE_NAMES: dashboard.ValueMap = {
  type: dashboard.MappingType.ValueToText,
  options: Object.fromEntries(
    Object.values(STATES).map(({ code, text, color }) => [code, { text, color, index: code }]),
  ),
};

/** One number, or one for each series that `legend` names. */
export function stat(
  spec: Spec & { expr: string; unit: Unit; legend?: string; limits?: Limits },
): stats.PanelBuilder {
  return describe(new stats.PanelBuilder(), spec, { width: 4, height: 4 })
    .withTarget(
      query(spec.expr)
        .instant()
        .legendFormat(spec.legend ?? spec.title),
    )
    .unit(spec.unit)
    .thresholds(thresholds(spec.limits))
    .graphMode(common.BigValueGraphMode.None)
    .textMode(spec.legend ? common.BigValueTextMode.ValueAndName : common.BigValueTextMode.Value)
    .reduceOptions(new common.ReduceDataOptionsBuilder().calcs(["lastNotNull"]));
}

export function stateTiles(spec: Spec & { expr: string; legend: string }): stats.PanelBuilder {
  return stat({ ...spec, unit: "none" })
    .mappings([STATE_NAMES])
    .colorMode(common.BigValueColorMode.BackgroundSolid);
}

/** A red tile with the legend of each series that the query returns. */
export function problems(spec: Spec & { expr: string; legend: string }): stats.PanelBuilder {
  return stat({ ...spec, unit: "none", limits: [0.5, 1] }).textMode(common.BigValueTextMode.Name);
}

export function stateTimeline(spec: Spec & { expr: string; legend: string }): timelines.PanelBuilder {
  return (
    describe(new timelines.PanelBuilder(), spec, { width: 24, height: 7 })
      .withTarget(query(spec.expr).range().legendFormat(spec.legend))
      .unit("none")
      .mappings([STATE_NAMES])
      // Coloured by thresholds, a timeline would merge the states and ignore their names.
      .colorScheme(
        new dashboard.FieldColorBuilder().mode(dashboard.FieldColorModeId.Fixed).fixedColor("text"),
      )
  );
}

interface GraphSpec extends Spec {
  unit: Unit;
  /** Queries by legend. */
  series: Record<string, string>;
  stacked?: boolean;
  exemplars?: boolean;
  /** Where to draw a dashed line. */
  limit?: number;
}

export function graph(spec: GraphSpec): timeseries.PanelBuilder {
  const panel = describe(new timeseries.PanelBuilder(), spec, { width: 12, height: 8 })
    .targets(
      Object.entries(spec.series).map(([legend, expr], index) =>
        query(expr, index)
          .range()
          .legendFormat(legend)
          .exemplar(spec.exemplars === true && index === 0),
      ),
    )
    .unit(spec.unit)
    .min(0)
    .colorScheme(new dashboard.FieldColorBuilder().mode(dashboard.FieldColorModeId.PaletteClassic))
    .fillOpacity(spec.stacked ? 40 : 8)
    .legend(new common.VizLegendOptionsBuilder().showLegend(true))
    .tooltip(
      new common.VizTooltipOptionsBuilder()
        .mode(common.TooltipDisplayMode.Multi)
        .sort(common.SortOrder.Descending),
    );
  // A share that stays at zero would get an axis up to 10,000%.
  if (spec.unit === "percentunit") panel.axisSoftMax(0.05);
  if (spec.stacked) panel.stacking(new common.StackingConfigBuilder().mode(common.StackingMode.Normal));
  if (spec.limit !== undefined) {
    panel
      .thresholds(thresholds([spec.limit]))
      .thresholdsStyle(
        new common.GraphThresholdsStyleConfigBuilder().mode(common.GraphThresholdsStyleMode.Dashed),
      );
  }
  return panel;
}

/** `expr` gives the rates of a histogram's buckets, by `le`. */
export function heatmap(spec: Spec & { expr: string }): heatmaps.PanelBuilder {
  return describe(new heatmaps.PanelBuilder(), spec, { width: 12, height: 8 })
    .withTarget(
      query(spec.expr).range().format(PromQueryFormat.Heatmap).legendFormat("{{le}}").exemplar(true),
    )
    .unit("s")
    .maxDataPoints(120)
    .yAxis(new heatmaps.YAxisConfigBuilder().unit("s"))
    .cellValues(new heatmaps.CellValuesBuilder().unit("cps"));
}

interface Column {
  expr: string;
  unit: Unit;
  limits?: Limits;
}

interface TableSpec extends Spec {
  /** Headings by label: the labels that every column is grouped by. */
  labels: Record<string, string>;
  /** By heading. The first ranks the rows. */
  columns: Record<string, Column>;
}

export function table(spec: TableSpec): tables.PanelBuilder {
  const columns = Object.entries(spec.columns);
  const targets = columns.map(([, { expr }], index) =>
    query(expr, index).instant().format(PromQueryFormat.Table),
  );
  // Grafana tells the value fields apart by refId only when there are several.
  const values = columns.map(([heading], index) => [
    columns.length > 1 ? `Value #${targets[index]?.build().refId}` : "Value",
    heading,
  ]);
  const headings = [...Object.entries(spec.labels), ...values];

  const panel = describe(new tables.PanelBuilder(), spec, { width: 12, height: 9 })
    .targets(targets)
    .unit("none")
    .withTransformation({ id: "merge", options: {} })
    .withTransformation({
      id: "organize",
      options: {
        excludeByName: { Time: true },
        indexByName: Object.fromEntries(headings.map(([field], index) => [field, index])),
        renameByName: Object.fromEntries(headings),
      },
    })
    .sortBy(
      columns
        .slice(0, 1)
        .map(([heading]) => new common.TableSortByFieldStateBuilder().displayName(heading).desc(true)),
    );
  for (const [heading, { unit, limits }] of columns) {
    panel.overrideByName(heading, [
      { id: "unit", value: unit },
      { id: "noValue", value: "–" },
      { id: "thresholds", value: thresholds(limits).build() },
      { id: "custom.cellOptions", value: { type: common.TableCellDisplayMode.ColorText } },
    ]);
  }
  return panel;
}
