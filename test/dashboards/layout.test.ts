import { describe, expect, test } from "vitest";
import { analyse, columnsOf, defaultBuckets, panelsOf, readAlerts, readDashboards } from "./shipped.js";

const dashboards = Object.values(readDashboards());
const panels = dashboards.flatMap(panelsOf);
const ofType = (type: string) => panels.filter((panel) => panel.type === type);
const titled = (title: string) => panels.find((panel) => panel.title === title);
const queriesIn = ({ targets }) => targets.map(({ expr }) => expr).join("\n");

/** Every number that a stat or a table shows: its query, and its field's settings. */
const numbers = [
  ...ofType("stat").map(({ title, targets, fieldConfig }) => ({
    title,
    ...targets[0],
    ...fieldConfig.defaults,
  })),
  ...ofType("table").flatMap((panel) =>
    columnsOf(panel).numbers.map((column, i) => ({ title: panel.title, ...panel.targets[i], ...column })),
  ),
];

test.each(ofType("table"))("every column of $title shows in a window of 1,440 px", (panel) => {
  // Grafana's docked menu takes 300, the page's margins 32, and a panel's gap, padding and scroll bar 40.
  const room = ((1440 - 300 - 32) * panel.gridPos.w) / 24 - 40;
  const { labels, numbers } = columnsOf(panel);
  const widths = [...labels, ...numbers].map(
    (column) => column["custom.width"] ?? panel.fieldConfig.defaults.custom.minWidth ?? 150,
  );
  expect(widths.reduce((sum, width) => sum + width)).toBeLessThanOrEqual(room);
});

test.each(dashboards)(
  "$title shows its links and restart marks, and opens on the default data source",
  (board) => {
    for (const control of [...board.links, ...board.annotations.list])
      expect(control).not.toHaveProperty("placement");
    expect(board.templating.list[0]).toMatchObject({ type: "datasource", current: { value: "default" } });
  },
);

test("every stat shows its value, which is where Grafana puts the words for none", () => {
  for (const { title, options } of ofType("stat")) expect(options.textMode, title).toMatch(/^value/);
  expect(titled("Cause").fieldConfig.defaults.noValue).toBe("None");
});

describe("colours", () => {
  const colorsOf = ({ fieldConfig }) =>
    Object.fromEntries(
      fieldConfig.overrides.map(({ matcher, properties }) => [
        matcher.options,
        properties[0].value.fixedColor,
      ]),
    );

  test("each outcome has its own, and only failures are red or orange", () => {
    expect(colorsOf(titled("Updates by outcome"))).toEqual({
      handled: "green",
      halted: "blue",
      unhandled: "#6e7079",
      timeout: "orange",
      error: "red",
    });
  });

  test("critical alerts come first and in red, with room for seven alerts under the state", () => {
    const alerts = titled("Firing alerts");
    expect(alerts.options.sortBy[0]).toEqual({ displayName: "Severity", desc: false });
    const [severity] = columnsOf(alerts).labels;
    expect(severity.mappings[0].options).toMatchObject({
      critical: { color: "dark-red" },
      warning: { color: "orange" },
    });
    // A unit of the grid is 38 px and a row 36. The title, the headings and the padding take 90.
    expect(alerts.gridPos.h * 38 - 90).toBeGreaterThanOrEqual(7 * 36);
    expect(alerts.gridPos.y).toBe(5);
  });

  test("a word's colour fills its cell, since dark red text cannot be read on the dark theme", () => {
    const columns = ofType("table").flatMap((panel) => Object.values(columnsOf(panel)).flat());
    const worded = columns.filter(({ mappings }) => mappings);
    expect(worded.map(({ heading }) => heading)).toEqual(expect.arrayContaining(["State", "Severity"]));
    for (const column of worded) expect(column["custom.cellOptions"].type).toBe("color-background");
  });

  test("no graph of failures uses the palette, which starts with green", () => {
    const ofFailures = ofType("timeseries").filter((panel) =>
      /errors_total|exceptions_total|flood_wait|duplicate|outcome=~"error|warnings|unanswered/.test(
        queriesIn(panel),
      ),
    );
    expect(ofFailures.length).toBeGreaterThan(5);
    for (const { title, fieldConfig } of ofFailures) {
      expect(fieldConfig.defaults.color, title).toEqual({
        mode: "shades",
        fixedColor: expect.stringMatching(title.startsWith("Blocked") ? /^blue$/ : /^(?:red|orange)$/),
      });
    }
    expect(colorsOf(titled("Failures a second")).blocked).toBe("blue");
  });
});

test("every limit on a percentile is a bound of its histogram's buckets", () => {
  const boundsOf = (expr: string) => {
    const [, name] = /telegram_bot_(\w+?)(?:_duration)?_seconds_bucket/.exec(expr);
    return defaultBuckets[{ update_lag: "lag", update_wait: "update", first_reply: "update" }[name] ?? name];
  };
  const isPercentile = ({ expr }) => expr.includes("histogram_quantile");
  const limits = [
    ...numbers
      .filter(isPercentile)
      .flatMap(({ title, expr, thresholds }) =>
        thresholds.steps.slice(1).map(({ value }) => [title, expr, value]),
      ),
    ...readAlerts()
      .filter(isPercentile)
      .map(({ alert, expr }) => [alert, expr, Number(/^\) > (\S+)/m.exec(expr)[1])]),
  ];
  expect(limits.length).toBeGreaterThan(10);
  for (const [title, expr, limit] of limits) expect(boundsOf(expr), title).toContain(limit);
});

describe("with many bots", () => {
  test("a panel with a tile or a line for each bot, process or handler keeps to 10", () => {
    const targets = [...ofType("stat"), ...ofType("timeseries")]
      .flatMap(({ targets }) => targets)
      .filter(({ legendFormat }) => /\{\{(?:bot|instance|handler|middleware)\}\}/.test(legendFormat));
    expect(targets.length).toBeGreaterThan(20);
    for (const { expr } of targets) expect(expr).toMatch(/^(?:sort\w*\(\s*)?(?:top|bottom)k\(\s*(?:\d|10),/);
  });

  test("legends put the highest first", () => {
    for (const { title, options } of ofType("timeseries")) {
      expect(options.legend, title).toMatchObject({ calcs: ["max"], sortBy: "Max", sortDesc: true });
    }
  });
});

test("every rate's window holds several samples, also where one is pushed each minute", () => {
  const rates = panels
    .flatMap(({ targets }) => targets)
    .filter(({ expr }) => expr.includes("$__rate_interval"));
  expect(rates.length).toBeGreaterThan(20);
  for (const { expr, interval } of rates) expect(interval, expr).toBe("1m");
});

test.each(dashboards)("$title leaves out the same reasons as the alert on failed calls", ({ templating }) => {
  const { query } = templating.list.find(({ name }) => name === "not_faults");
  expect(readAlerts().find(({ alert }) => alert === "TelegramBotApiErrors").expr).toContain(
    `reason!~"${query}"`,
  );
});

test("queries are short, and the few that are not explain their parts", () => {
  const queries = [...panels.flatMap(({ targets }) => targets), ...readAlerts()].map(({ expr }) => expr);
  for (const expr of queries) {
    expect(expr.length, expr).toBeLessThan(2200);
    if (analyse(expr).selectors.length > 8) expect(expr).toContain("# ");
  }
});

describe("links", () => {
  const linksOf = (panel) =>
    panel.type === "table"
      ? Object.values(columnsOf(panel)).flatMap((columns) => columns.flatMap(({ links = [] }) => links))
      : (panel.fieldConfig.defaults.links ?? []);

  test("the overview's tiles, and every table with a row for each bot, lead somewhere", () => {
    const tiles = panelsOf(readDashboards().overview).filter(({ type }) => type === "stat");
    const tables = ofType("table").filter((panel) =>
      columnsOf(panel).labels.some(({ heading }) => heading === "Bot"),
    );
    const deadEnds = [...tiles, ...tables].filter((panel) => linksOf(panel).length === 0);
    // No dashboard says more about these. The log does.
    expect(deadEnds.map(({ title }) => title)).toEqual(["Subscriber errors"]);
  });

  test("each is a data link, with none of the fields of a dashboard's link", () => {
    const fields = new Set(panels.flatMap(linksOf).flatMap(Object.keys));
    expect([...fields]).toEqual(["title", "url"]);
  });

  test("each opens a shipped dashboard on the same time and targets, and on the bot that was clicked", () => {
    for (const panel of panels) {
      const ofTile = panel.targets[0].legendFormat?.includes("{{bot}}")
        ? /__field\.labels\.bot/
        : /bot:queryparam/;
      for (const { url } of linksOf(panel)) {
        expect(dashboards.map(({ uid }) => `/d/${uid}`)).toContain(url.split("?")[0]);
        expect(url).toMatch(/__url_time_range.*datasource:queryparam.*job:queryparam.*instance:queryparam/);
        expect(url, panel.title).toMatch(panel.type === "table" ? /__data\.fields\.Bot/ : ofTile);
      }
    }
  });
});
