import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parser } from "@prometheus-io/lezer-promql";
import { parse } from "yaml";
import { settingsOf } from "../../src/subscribers/prometheus/options.js";
import { root } from "../support/child.js";

export const SHIPPED = join(root, "dashboards");

/** The dashboards in a folder, by file name without its extension. */
export function readDashboards(folder = SHIPPED) {
  const names = readdirSync(folder).filter((name) => name.endsWith(".json"));
  return Object.fromEntries(
    names.map((name) => [name.slice(0, -5), JSON.parse(readFileSync(join(folder, name), "utf8"))]),
  );
}

export const readYaml = (name: string, folder = SHIPPED) => parse(readFileSync(join(folder, name), "utf8"));

export const readRules = (folder = SHIPPED) =>
  readYaml("alerts.yml", folder).groups.flatMap(({ rules }) => rules);

export const readAlerts = (folder = SHIPPED) => readRules(folder).filter(({ alert }) => alert);

export const defaultBuckets = settingsOf({}).buckets;

/** A table's columns of labels and of numbers, each with its heading and its field's settings. */
export function columnsOf({ fieldConfig, targets, transformations }) {
  const { renameByName } = transformations.find(({ id }) => id === "organize").options;
  const columns = Object.values<string>(renameByName).map((heading) => {
    const { properties = [] } =
      fieldConfig.overrides.find(({ matcher }) => matcher.options === heading) ?? {};
    return { heading, ...Object.fromEntries(properties.map(({ id, value }) => [id, value])) };
  });
  return { labels: columns.slice(0, -targets.length), numbers: columns.slice(-targets.length) };
}

export const panelsOf = (dashboard) => dashboard.panels.filter(({ type }) => type !== "row");

/** A dashboard's queries: those of its panels, annotations and variables. */
export function queriesOf(dashboard): string[] {
  return [
    ...panelsOf(dashboard).flatMap(({ targets }) => targets.map(({ expr }) => expr)),
    ...dashboard.annotations.list.map(({ expr }) => expr),
    ...dashboard.templating.list
      .filter(({ type }) => type === "query")
      .map(({ query }) => labelValues(query).series),
  ];
}

/** The two arguments of a variable's `label_values()`. */
export function labelValues(query: string) {
  const [, series, label] = /^label_values\((.+), (\w+)\)$/.exec(query) ?? [];
  return { series, label };
}

/** Takes a query apart with Prometheus's own grammar. */
export function analyse(query: string) {
  const text = query
    .replace(/\$__rate_interval/g, "77s")
    .replace(/\$__(?:range_s|interval_ms)/g, "88")
    .replace(/\$__(?:range|interval)/g, "88s");
  const slice = (node) => text.slice(node.from, node.to);
  const selectors = [];
  const groupLabels: string[] = [];
  let valid = true;
  parser.parse(text).iterate({
    enter({ node, type }) {
      if (type.isError) valid = false;
      if (type.name === "GroupingLabels") groupLabels.push(...node.getChildren("LabelName").map(slice));
      if (type.name !== "VectorSelector") return;
      const range = node.parent.name === "MatrixSelector" ? node.parent : undefined;
      const call = range?.parent.name === "FunctionCallBody" ? range.parent.parent : undefined;
      const matchers = node.getChild("LabelMatchers")?.getChildren("UnquotedLabelMatcher") ?? [];
      selectors.push({
        // A recorded series is named level:metric:operation.
        metric: slice(node.getChild("Identifier")).replace(/^\w+:(\w+):\w+$/, "$1"),
        matchers: matchers.map((matcher) => ({
          label: slice(matcher.getChild("LabelName")),
          operator: slice(matcher.getChild("MatchOp")),
          value: JSON.parse(slice(matcher.getChild("StringLiteral"))),
        })),
        /** The function that takes it as a range. */
        caller: call && slice(call.getChild("FunctionIdentifier")),
        usesRateInterval: range !== undefined && slice(range).endsWith("[77s]"),
      });
    },
  });
  return { valid, selectors, groupLabels };
}
