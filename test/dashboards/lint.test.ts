import { describe, expect, test } from "vitest";
import { analyse, labelValues, panelsOf, readDashboards, readYaml } from "./shipped.js";

// Grafana's dashboard-linter is a Go program. These are its rules for Prometheus dashboards, under its names.

const dashboards = readDashboards();
const { exclusions } = readYaml(".lint");
const UNITS = [
  "none",
  "short",
  "locale",
  "percentunit",
  "s",
  "bytes",
  "cps",
  "reqps",
  "dateTimeAsIsoNoDateIfToday",
];
const TEMPLATED = { type: "prometheus", uid: "$datasource" };

describe.each(Object.entries(dashboards))("%s", (name, dashboard) => {
  const panels = panelsOf(dashboard);
  const variables = dashboard.templating.list;
  const variable = (name) => variables.find((variable) => variable.name === name);
  const queryVariables = variables.filter(({ type }) => type === "query");
  const titlesOf = (isWrong) => panels.filter(isWrong).map(({ title }) => title);
  const titlesBySelector = (isWrong) =>
    titlesOf(({ targets }) => targets.some(({ expr }) => analyse(expr).selectors.some(isWrong)));
  const excludedFrom = (rule) =>
    exclusions[rule].entries.filter((entry) => entry.dashboard === dashboard.title).map(({ panel }) => panel);
  const lacks =
    (label, value = `$${label}`) =>
    (selector) =>
      !selector.matchers.some(
        (matcher) => `${matcher.label}${matcher.operator}${matcher.value}` === `${label}=~${value}`,
      );

  test("template-datasource-rule", () => {
    expect(variables.filter(({ type }) => type === "datasource")).toMatchObject([
      { name: "datasource", label: "Data source", query: "prometheus" },
    ]);
  });

  test.each([
    ["job", "Job", ".+"],
    // The linter wants ".+", which would hide every series that lacks the label.
    ["instance", "Instance", ".*"],
    ["bot", "Bot", ".+"],
  ])("template-%s-rule", (name, label, allValue) => {
    expect(variable(name)).toMatchObject({
      type: "query",
      label,
      datasource: TEMPLATED,
      multi: true,
      includeAll: true,
      allValue,
    });
  });

  test("template-label-promql-rule", () => {
    for (const { name, query } of queryVariables) {
      expect(labelValues(query).label).toBe(name);
      expect(analyse(labelValues(query).series).valid).toBe(true);
    }
  });

  test("template-on-time-change-reload-rule", () => {
    expect(queryVariables.map(({ refresh }) => refresh)).toEqual([2, 2, 2]);
  });

  test("panel-datasource-rule", () => {
    for (const panel of panels) {
      for (const { datasource } of [panel, ...panel.targets]) expect(datasource).toEqual(TEMPLATED);
    }
  });

  test("panel-title-description-rule", () => {
    expect(titlesOf(({ title, description }) => !title || !description)).toEqual([]);
  });

  test("panel-units-rule", () => {
    const unitsOf = ({ defaults, overrides }) => [
      defaults.unit,
      ...overrides.flatMap(({ properties }) =>
        properties.filter(({ id }) => id === "unit").map(({ value }) => value),
      ),
    ];
    expect(titlesOf(({ fieldConfig }) => unitsOf(fieldConfig).some((unit) => !UNITS.includes(unit)))).toEqual(
      [],
    );
  });

  test("panel-no-targets-rule", () => {
    expect(titlesOf(({ targets }) => !targets?.length)).toEqual([]);
  });

  test("target-promql-rule", () => {
    expect(titlesOf(({ targets }) => targets.some(({ expr }) => !analyse(expr).valid))).toEqual([]);
  });

  test("target-rate-interval-rule", () => {
    expect(
      titlesBySelector(({ caller, usesRateInterval }) => /^i?rate$/.test(caller) && !usesRateInterval),
    ).toEqual([]);
  });

  test.each(["job", "instance"])("target-%s-rule, but for the table of alerts", (label) => {
    expect(titlesBySelector(lacks(label))).toEqual(excludedFrom(`target-${label}-rule`));
    expect(excludedFrom(`target-${label}-rule`)).toEqual(name === "overview" ? ["Firing alerts"] : []);
  });

  test("target-counter-agg-rule, but for the panels that .lint excludes", () => {
    const bare = ({ metric, caller }) => metric.endsWith("_total") && !/^(?:i?rate|increase)$/.test(caller);
    expect(titlesBySelector(bare)).toEqual(excludedFrom("target-counter-agg-rule"));
  });

  test("uneditable-dashboard", () => {
    expect(dashboard.editable).toBe(false);
  });

  test("every query of a bot's metric follows the bot variable", () => {
    expect(
      titlesBySelector(
        (selector) => selector.metric.startsWith("telegram_bot_") && lacks("bot", "$bot|")(selector),
      ),
    ).toEqual([]);
  });

  test("the uid is stable, and panel ids, titles and refIds are unique", () => {
    expect(dashboard.uid).toBe(`gramscope-bot-${name}`);
    const lists = [
      dashboard.panels.map(({ id }) => id),
      panels.map(({ title }) => title),
      ...panels.map(({ targets }) => targets.map(({ refId }) => refId)),
    ];
    for (const list of lists) expect([...new Set(list.filter(Boolean))]).toEqual(list);
  });

  test("it links to the others, and keeps the variables and the time", () => {
    expect(dashboard.links).toMatchObject([{ type: "dashboards", includeVars: true, keepTime: true }]);
    expect(dashboard.links[0].tags).toEqual(["gramscope-bot"]);
    expect(dashboard.tags).toContain("gramscope-bot");
  });

  test("the panels fill the grid with no gap or overlap", () => {
    const cells = dashboard.panels.flatMap(({ gridPos: { x, y, w, h } }) =>
      Array.from({ length: w * h }, (_, i) => (y + Math.floor(i / w)) * 24 + x + (i % w)),
    );
    expect(cells.sort((a, b) => a - b)).toEqual(cells.map((_, i) => i));
    expect(cells.length % 24).toBe(0);
  });

  test("a number without a value has words for it, in a neutral colour", () => {
    const stats = panels.filter(({ type }) => type === "stat");
    for (const { title, fieldConfig, targets } of stats) {
      expect(fieldConfig.defaults.thresholds.steps[0].color, title).toBe("text");
      expect(fieldConfig.defaults.noValue ?? /vector\(0\)$/.exec(targets[0].expr), title).toBeTruthy();
    }
  });
});

test("the analysis sees what the rules forbid", () => {
  expect(analyse("sum(rate(x[5m])").valid).toBe(false);
  expect(analyse('rate(a_total{job="x"}[5m]) / b_total').selectors).toEqual([
    {
      metric: "a_total",
      matchers: [{ label: "job", operator: "=", value: "x" }],
      caller: "rate",
      usesRateInterval: false,
    },
    { metric: "b_total", matchers: [], caller: undefined, usesRateInterval: false },
  ]);
});
