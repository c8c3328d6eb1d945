import type { Dashboard } from "@grafana/grafana-foundation-sdk/dashboard";

/** Settings for dashboard-linter: the rules that the dashboards break on purpose, and where. */
export function lintSettings(dashboards: Dashboard[]): object {
  const panelsWith = (pattern: RegExp) =>
    dashboards.flatMap(({ title, panels = [] }) =>
      panels
        .filter((panel) => pattern.test(JSON.stringify(panel)))
        .map((panel) => ({ dashboard: title, panel: panel.title })),
    );
  return {
    exclusions: {
      "target-counter-agg-rule": {
        reason:
          "rate() and increase() take the first sample of a new series for its baseline. These panels must count the first error too.",
        entries: panelsWith(/(?<!rate\(|increase\()\b\w+_total\{/),
      },
      "target-job-rule": {
        reason: "An alert that no bot reports has no job.",
        entries: panelsWith(/\$job\|/),
      },
      "target-instance-rule": {
        reason: "An alert about a whole bot has no instance.",
        entries: panelsWith(/\$instance\|/),
      },
      "template-instance-rule": { reason: "All is .* because pushed metrics may have no instance." },
    },
  };
}
