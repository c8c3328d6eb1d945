import * as common from "@grafana/grafana-foundation-sdk/common";
import * as stats from "@grafana/grafana-foundation-sdk/stat";
import { type BoardName, linkTo } from "../links.js";
import { describe, type Limits, query, type Spec, STATE_MAPPING, thresholds, type Unit } from "./common.js";

interface StatSpec extends Spec {
  expr: string;
  /** Names the tiles, for a query that returns one series for each bot. */
  legend?: string;
  /** The dashboard that explains the number. */
  leadsTo?: BoardName;
}

/** One number, or a tile for each series. */
export function stat(spec: StatSpec & { unit: Unit; limits?: Limits }): stats.PanelBuilder {
  const panel = describe(new stats.PanelBuilder(), spec, { width: 4, height: 4 })
    .withTarget(
      query(spec.expr)
        .instant()
        .legendFormat(spec.legend ?? spec.title),
    )
    .unit(spec.unit)
    .thresholds(thresholds(spec.limits))
    .graphMode(common.BigValueGraphMode.None)
    // Never the name alone: that mode drops the words for no value.
    .textMode(spec.legend ? common.BigValueTextMode.ValueAndName : common.BigValueTextMode.Value)
    .reduceOptions(new common.ReduceDataOptionsBuilder().calcs(["lastNotNull"]));
  if (spec.leadsTo) panel.dataLinks([linkTo(spec.leadsTo, spec.legend ? "tile" : "dashboard")]);
  return panel;
}

export function stateTiles(spec: StatSpec): stats.PanelBuilder {
  return stat({ ...spec, unit: "none" })
    .mappings([STATE_MAPPING])
    .colorMode(common.BigValueColorMode.BackgroundSolid);
}

/** A line for each series, where the name matters more than the number. */
export function list(spec: StatSpec & { unit: Unit; limits?: Limits }): stats.PanelBuilder {
  return stat(spec)
    .orientation(common.VizOrientation.Horizontal)
    .text(new common.VizTextDisplayOptionsBuilder().titleSize(16).valueSize(16));
}

export const problems = (spec: StatSpec): stats.PanelBuilder =>
  list({ ...spec, unit: "none", limits: [0.5, 1] });
