import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { routineReasons } from "../../src/telegram/reasons.js";
import { root } from "../support/child.js";
import { analyse, readAlerts, readYaml } from "./shipped.js";

const alerts = readAlerts();
const runbook = readFileSync(join(root, "docs/runbook.md"), "utf8");
const entries = new Map(
  Array.from(runbook.matchAll(/^### (TelegramBot\w+)\n(.+?)(?=^#|(?!.))/gms), ([, name, text]) => [
    name,
    text,
  ]),
);

test("groups keep to the limits of the monitoring mixins", () => {
  for (const { name, rules } of readYaml("alerts.yml").groups) {
    expect(name.length).toBeLessThanOrEqual(40);
    expect(rules.length).toBeLessThanOrEqual(20);
  }
});

test("the runbook has an entry for each alert, and no other", () => {
  expect([...entries.keys()]).toEqual(alerts.map(({ alert }) => alert));
});

test("the runbook names every cause of a stall, and every refusal that no alert counts", () => {
  const causes = ["network", "refused", "event_loop", "handler", "conflict", "unauthorized", "rate_limited"];
  for (const cause of causes) expect(entries.get("TelegramBotStalled")).toContain(`| \`${cause}\` |`);
  for (const reason of routineReasons) expect(entries.get("TelegramBotApiErrors")).toContain(`\`${reason}\``);
});

describe.each(alerts)("$alert", ({ alert, expr, labels, annotations, for: wait }) => {
  test("has the form of the monitoring mixins", () => {
    expect(alert).toMatch(/^TelegramBot(?:[A-Z][a-z0-9]+)+$/);
    expect(alert.length).toBeLessThanOrEqual(40);
    expect(labels).toEqual({ severity: expect.stringMatching(/^(?:critical|warning|info)$/) });
    expect(annotations.summary).toMatch(/^[A-Z][^{}]+\.$/);
    expect(annotations.description).toContain(
      alert === "TelegramBotNoMetrics" ? "{{ $labels.instance }}" : "{{ $labels.bot }}",
    );
  });

  test("describes itself with labels that its query keeps", () => {
    const used = Array.from(annotations.description.matchAll(/\$labels\.(\w+)/g), ([, label]) => label);
    expect(analyse(expr).groupLabels).toEqual(expect.arrayContaining(used));
  });

  test("points to a runbook entry that gives its severity and its wait", () => {
    expect(annotations.runbook).toBe(`gramscope/docs/runbook.md#${alert.toLowerCase()}`);
    expect(entries.get(alert)?.trim().toLowerCase()).toMatch(
      new RegExp(`^${labels.severity}, after ${wait.replace("m", " minutes?")}\\.`),
    );
  });
});
