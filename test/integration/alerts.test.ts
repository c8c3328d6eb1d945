import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { stringify } from "yaml";
import { readAlerts, SHIPPED } from "../dashboards/shipped.js";
import { run } from "../support/child.js";
import { availability } from "./support/availability-stories.js";
import { requireBinary } from "./support/prometheus.js";
import { quality } from "./support/quality-stories.js";
import { inputSeries, MINUTES, STEP, type Story } from "./support/timeline.js";

const stories = { ...availability, ...quality };

beforeAll(() => requireBinary("promtool"));

/** Has `promtool test rules` play a story against the shipped alerts, and check what it expects. */
function play({ replicas }: Story, expectations: object) {
  const dir = mkdtempSync(join(tmpdir(), "gramscope-promtool-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const file = join(dir, "story.yml");
  const story = { interval: `${STEP}s`, input_series: replicas.flatMap(inputSeries), ...expectations };
  const rules = {
    rule_files: [join(SHIPPED, "alerts.yml")],
    evaluation_interval: `${STEP}s`,
    tests: [story],
  };
  writeFileSync(file, stringify(rules, { lineWidth: 0 }));
  return run("promtool", ["test", "rules", file]);
}

const named = (series: string, minute: number, names: string[]) => ({
  expr: `group by (alertname) (${series})`,
  eval_time: `${minute}m`,
  exp_samples: names.map((name) => ({ labels: `{alertname="TelegramBot${name}"}`, value: 1 })),
});

const everFired = (names: string[]) =>
  named('last_over_time(ALERTS{alertstate="firing"}[1d])', MINUTES, names);

const firingAt = (minute: number, name: string, firing: boolean) =>
  named(`ALERTS{alertstate="firing",alertname="TelegramBot${name}"}`, minute, firing ? [name] : []);

test("promtool accepts the shipped configuration and its rules", async () => {
  const printed = await run("promtool", ["check", "config", "--lint-fatal", join(SHIPPED, "prometheus.yml")]);
  expect(printed).toContain(`${readAlerts().length} rules found`);
});

test("every alert has stories in which it fires and in which it must not", () => {
  const covered = Object.entries(stories)
    .filter(([, { fires, silent }]) => Object.keys(fires).length > 0 && Object.keys(silent).length > 0)
    .map(([name]) => `TelegramBot${name}`);
  expect(covered).toEqual(readAlerts().map(({ alert }) => alert));
});

test("a story that expects the wrong alerts fails", async () => {
  await expect(
    play({ replicas: [{ state: "stalled" }] }, { promql_expr_test: [everFired([])] }),
  ).rejects.toThrow("TelegramBotStalled");
});

describe.each(Object.entries(stories))("TelegramBot%s", (name, { fires, silent }) => {
  test.each(Object.entries(fires))("fires when %s", async (_title, story) => {
    const checks = [
      everFired([name, ...(story.also ?? [])]),
      firingAt(MINUTES, name, !story.resolves),
      ...(story.by === undefined ? [] : [firingAt(story.by, name, true)]),
    ];
    expect(await play(story, { promql_expr_test: checks })).toContain("SUCCESS");
  });

  test.each(Object.entries(silent))("is silent, like every other alert, when %s", async (_title, story) => {
    expect(await play(story, { promql_expr_test: [everFired([])] })).toContain("SUCCESS");
  });
});

test("a notification names the bot and the handler, and gives the value in words", async () => {
  const alert = {
    exp_labels: { severity: "warning", job: "bots", bot: "shop", handler: "command:buy" },
    exp_annotations: {
      summary: "A handler keeps throwing.",
      description: "Bot shop (job bots): command:buy threw in 40% of its calls in the last 10 minutes.",
      runbook: "gramscope/docs/runbook.md#telegrambothandlererrors",
    },
  };
  const metrics = {
    'handler_duration_seconds_count{handler="command:buy"}': 10,
    'handler_exceptions_total{handler="command:buy"}': 4,
  };
  const checks = [{ eval_time: "5m", alertname: "TelegramBotHandlerErrors", exp_alerts: [alert] }];
  expect(await play({ replicas: [{ metrics }] }, { alert_rule_test: checks })).toContain("SUCCESS");
});
