import * as dashboard from "@grafana/grafana-foundation-sdk/dashboard";
import { FAMILY } from "../../src/cli/shipped.js";
import { type BoardName, uidOf } from "./links.js";
import { DATASOURCE, type Panel } from "./panels/common.js";
import { metric, NOT_FAULTS, paren } from "./promql.js";
import { chosen } from "./queries.js";
import { deployments } from "./releases.js";

export interface Board {
  /** Names the file and ends the uid. */
  name: BoardName;
  title: string;
  description: string;
  rows: { id: number; title: string; panels: Panel[] }[];
}

/**
 * A variable over the values of `label`, narrowed by the variables before it. Pushed metrics may have
 * no `instance`, so there All also matches a series without the label.
 */
function labelVariable(label: string, title: string, ...outer: string[]): dashboard.QueryVariableBuilder {
  const query = `label_values(${metric("health", ...outer.map((name) => `${name}=~"$${name}"`))}, ${label})`;
  return new dashboard.QueryVariableBuilder(label)
    .label(title)
    .datasource(DATASOURCE)
    .query(query)
    .definition(query)
    .refresh(dashboard.VariableRefresh.OnTimeRangeChanged)
    .sort(dashboard.VariableSort.AlphabeticalAsc)
    .multi(true)
    .includeAll(true)
    .allValue(label === "instance" ? ".*" : ".+")
    .current({ text: ["All"], value: ["$__all"] });
}

/** Marks on every graph, at the times that `seconds` gives. */
function marks(name: string, color: string, seconds: string): dashboard.AnnotationQueryBuilder {
  return new dashboard.AnnotationQueryBuilder()
    .name(name)
    .datasource(DATASOURCE)
    .enable(true)
    .iconColor(color)
    .expr(`1000 * ${seconds}`)
    .useValueForTime(true)
    .tagKeys("job");
}

/** Gives a board the variables, links and annotations that all of them share. */
export function buildDashboard(board: Board): dashboard.Dashboard {
  const builder = new dashboard.DashboardBuilder(`Telegram bots / ${board.title}`)
    .uid(uidOf(board.name))
    .description(board.description)
    .tags(["telegram", FAMILY])
    .readonly()
    .tooltip(dashboard.DashboardCursorSync.Crosshair)
    .time({ from: "now-1h", to: "now" })
    .refresh("1m")
    .variables([
      new dashboard.DatasourceVariableBuilder("datasource")
        .label("Data source")
        .type("prometheus")
        .current({ text: "default", value: "default" }),
      labelVariable("job", "Job"),
      labelVariable("instance", "Instance", "job"),
      labelVariable("bot", "Bot", "job", "instance"),
      new dashboard.ConstantVariableBuilder("not_faults")
        .description("The reasons of failed calls that do not count as faults.")
        .value(NOT_FAULTS),
    ])
    .annotation(
      marks("Restarts", "purple", chosen("start_timestamp_seconds"))
        .titleFormat("{{bot}} started")
        .textFormat("{{instance}}"),
    )
    .annotation(
      marks("Deployments", "blue", paren(deployments))
        .titleFormat("{{release}} deployed")
        .textFormat("{{bot}}"),
    )
    .link(
      new dashboard.DashboardLinkBuilder("Telegram bots")
        .type(dashboard.DashboardLinkType.Dashboards)
        .tags([FAMILY])
        .includeVars(true)
        .keepTime(true),
    );
  for (const { id, title, panels } of board.rows) {
    builder.withRow(new dashboard.RowBuilder(title).id(id));
    for (const panel of panels) builder.withPanel(panel);
  }
  const built = builder.build();
  // The SDK's default tucks these into a menu, which some versions of Grafana never show.
  for (const control of [...(built.links ?? []), ...(built.annotations?.list ?? [])])
    delete control.placement;
  return built;
}
