import * as common from "@grafana/grafana-foundation-sdk/common";
import * as dashboard from "@grafana/grafana-foundation-sdk/dashboard";
import * as heatmaps from "@grafana/grafana-foundation-sdk/heatmap";
import { PromQueryFormat } from "@grafana/grafana-foundation-sdk/prometheus";
import * as timelines from "@grafana/grafana-foundation-sdk/statetimeline";
import * as timeseries from "@grafana/grafana-foundation-sdk/timeseries";
import { describe, fixedColor, query, type Spec, STATE_MAPPING, thresholds, type Unit } from "./common.js";

/** Grafana would ask for a point for each pixel, which costs Prometheus far more and shows no more. */
const MAX_POINTS = 120;

interface GraphSpec extends Spec {
  unit: Unit;
  /** Queries by legend. */
  series: Record<string, string>;
  exemplars?: boolean;
  /** Where to draw a dashed line. */
  limit?: number;
  /** Draws every series in a shade of this. Grafana's palette would draw the first failure green. Blue is routine. */
  shade?: "red" | "orange" | "blue";
  /** By legend, for series whose colour means something. */
  colors?: Record<string, string>;
}

export function graph(spec: GraphSpec): timeseries.PanelBuilder {
  const palette = new dashboard.FieldColorBuilder();
  const panel = describe(new timeseries.PanelBuilder(), spec, { width: 12, height: 9 })
    .targets(
      Object.entries(spec.series).map(([legend, expr], index) =>
        query(expr, index)
          .range()
          .legendFormat(legend)
          .exemplar(spec.exemplars === true && index === 0),
      ),
    )
    .maxDataPoints(MAX_POINTS)
    .unit(spec.unit)
    .min(0)
    .colorScheme(
      spec.shade
        ? palette.mode(dashboard.FieldColorModeId.Shades).fixedColor(spec.shade)
        : palette.mode(dashboard.FieldColorModeId.PaletteClassic),
    )
    .fillOpacity(8)
    .legend(
      new common.VizLegendOptionsBuilder()
        .showLegend(true)
        .displayMode(common.LegendDisplayMode.Table)
        .calcs(["max"])
        .sortBy("Max")
        .sortDesc(true),
    )
    .tooltip(
      new common.VizTooltipOptionsBuilder()
        .mode(common.TooltipDisplayMode.Multi)
        .sort(common.SortOrder.Descending),
    );
  // A share that stays at zero would get an axis up to 10,000%.
  if (spec.unit === "percentunit") panel.axisSoftMax(0.05);
  // A step shorter than the time between two pushes would leave every other one empty.
  if (Object.values(spec.series).some((expr) => expr.includes("$__interval"))) panel.interval("1m");
  if (spec.limit !== undefined) {
    panel
      .thresholds(thresholds([spec.limit]))
      .thresholdsStyle(
        new common.GraphThresholdsStyleConfigBuilder().mode(common.GraphThresholdsStyleMode.Dashed),
      );
  }
  for (const [legend, color] of Object.entries(spec.colors ?? {})) {
    panel.overrideByName(legend, [{ id: "color", value: fixedColor(color).build() }]);
  }
  return panel;
}

/** Bars of what happened in each step. They are stacked, unless they are shares, which do not add up. */
export function bars(spec: Omit<GraphSpec, "unit"> & { unit?: Unit }): timeseries.PanelBuilder {
  const stacking = spec.unit === "percentunit" ? common.StackingMode.None : common.StackingMode.Normal;
  return graph({ unit: "cps", ...spec })
    .drawStyle(common.GraphDrawStyle.Bars)
    .barAlignment(common.BarAlignment.Before)
    .showPoints(common.VisibilityMode.Never)
    .fillOpacity(80)
    .stacking(new common.StackingConfigBuilder().mode(stacking));
}

/** `expr` gives the rates of a histogram's buckets, by `le`. */
export function heatmap(spec: Spec & { expr: string }): heatmaps.PanelBuilder {
  return describe(new heatmaps.PanelBuilder(), spec, { width: 12, height: 9 })
    .withTarget(
      query(spec.expr).range().format(PromQueryFormat.Heatmap).legendFormat("{{le}}").exemplar(true),
    )
    .unit("s")
    .maxDataPoints(MAX_POINTS)
    .yAxis(new heatmaps.YAxisConfigBuilder().unit("s"))
    .cellValues(new heatmaps.CellValuesBuilder().unit("cps"));
}

export function stateTimeline(spec: Spec & { series: Record<string, string> }): timelines.PanelBuilder {
  return (
    describe(new timelines.PanelBuilder(), spec, { width: 24, height: 8 })
      .targets(
        Object.entries(spec.series).map(([legend, expr], index) =>
          query(expr, index).range().legendFormat(legend),
        ),
      )
      .perPage(8)
      .unit("none")
      .mappings([STATE_MAPPING])
      // Coloured by thresholds, a timeline would merge the states and ignore their names.
      .colorScheme(fixedColor("text"))
  );
}
