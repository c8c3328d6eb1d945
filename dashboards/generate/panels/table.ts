import * as common from "@grafana/grafana-foundation-sdk/common";
import type { DynamicConfigValue, ValueMap } from "@grafana/grafana-foundation-sdk/dashboard";
import { PromQueryFormat } from "@grafana/grafana-foundation-sdk/prometheus";
import * as tables from "@grafana/grafana-foundation-sdk/table";
import { type BoardName, linkTo } from "../links.js";
import { describe, type Limits, query, type Spec, thresholds, type Unit } from "./common.js";

interface Column {
  expr: string;
  unit: Unit;
  limits?: Limits;
  mapping?: ValueMap;
  /** The dashboard that explains the row's number. */
  leadsTo?: BoardName;
}

interface TableSpec extends Spec {
  /** Headings by label: the labels that every column is grouped by. */
  labels: Record<string, string>;
  /** By heading. The first ranks the rows. */
  columns: Record<string, Column>;
  /** By heading, for labels whose values have colours. */
  colors?: Record<string, ValueMap>;
  /** Headings, where the first column alone does not rank the rows. Labels go from A to Z, and numbers down. */
  rankBy?: string[];
  /** The dashboard that a row's bot leads to. */
  leadsTo?: BoardName;
}

// In pixels. Left alone, Grafana gives each column 150 and scrolls the last ones out of sight.
// Numbers get what their heading needs, and labels share the rest.
const numberWidth = (heading: string): number => Math.max(90, 8 * heading.length + 36);
const MIN_LABEL_WIDTH = 90;
const FILLED_WIDTH = 110;

const link = (board: BoardName): DynamicConfigValue => ({
  id: "links",
  value: [linkTo(board, "row").build()],
});

/** Fills the cell, because Grafana then picks a text colour that reads well on it, in either theme. */
const filledBy = (mapping: ValueMap): DynamicConfigValue[] => [
  { id: "mappings", value: [mapping] },
  {
    id: "custom.cellOptions",
    value: {
      type: common.TableCellDisplayMode.ColorBackground,
      mode: common.TableCellBackgroundDisplayMode.Basic,
    },
  },
];

const COLORED_TEXT = { id: "custom.cellOptions", value: { type: common.TableCellDisplayMode.ColorText } };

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
    .minWidth(MIN_LABEL_WIDTH)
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
      (spec.rankBy ?? Object.keys(spec.columns).slice(0, 1)).map((heading) =>
        new common.TableSortByFieldStateBuilder().displayName(heading).desc(heading in spec.columns),
      ),
    );
  for (const [heading, { unit, limits, mapping, leadsTo }] of columns) {
    panel.overrideByName(heading, [
      { id: "unit", value: unit },
      { id: "noValue", value: "–" },
      { id: "thresholds", value: thresholds(limits).build() },
      { id: "custom.width", value: numberWidth(heading) },
      ...(mapping ? filledBy(mapping) : [COLORED_TEXT]),
      ...(leadsTo ? [link(leadsTo)] : []),
    ]);
  }
  // Without this, a row that lacks a label would show the words for an empty table there.
  for (const heading of Object.values(spec.labels)) {
    const links = heading === "Bot" && spec.leadsTo ? [link(spec.leadsTo)] : [];
    const colors = spec.colors?.[heading];
    const fill = colors ? [...filledBy(colors), { id: "custom.width", value: FILLED_WIDTH }] : [];
    panel.overrideByName(heading, [{ id: "noValue", value: "–" }, ...links, ...fill]);
  }
  return panel;
}
