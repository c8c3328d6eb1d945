import type { Dashboard } from "@grafana/grafana-foundation-sdk/dashboard";
import { stringify } from "yaml";
import { availability } from "./alerts/availability.js";
import { quality } from "./alerts/quality.js";
import { toRule } from "./alerts/rule.js";
import { buildDashboard } from "./board.js";
import { api } from "./boards/api.js";
import { handlersAndMiddleware } from "./boards/handlers.js";
import { lifecycle } from "./boards/lifecycle.js";
import { overview } from "./boards/overview.js";

function yaml(comment: string, content: object): string {
  return `# ${comment}\n${stringify(content, { lineWidth: 0 })}`;
}

/** dashboard-linter's settings: the panels that read a counter's samples, because they need exact counts. */
function lintSettings(dashboards: Dashboard[]): object {
  const entries = dashboards.flatMap(({ title, panels = [] }) =>
    panels
      .filter((panel) => /max_over_time\(\w+_total|shutdowns_total\{[^}]*\} > 0/.test(JSON.stringify(panel)))
      .map((panel) => ({ dashboard: title, panel: panel.title })),
  );
  const reason =
    "increase() extrapolates, and takes the first sample of a new series for its baseline. These panels need exact counts, the first error included.";
  return { exclusions: { "target-counter-agg-rule": { reason, entries } } };
}

/** Every generated file in dashboards/, by name. */
export function generate(): Record<string, string> {
  const dashboards = [overview, handlersAndMiddleware, api, lifecycle].map(
    (board) => [`${board.name}.json`, buildDashboard(board)] as const,
  );
  return {
    ...Object.fromEntries(dashboards.map(([name, json]) => [name, `${JSON.stringify(json, null, 2)}\n`])),
    "alerts.yml": yaml("Prometheus alerts from gramscope. Its docs/runbook.md says what to do about each.", {
      groups: [
        { name: "telegram-bot-availability", rules: availability.map(toRule) },
        { name: "telegram-bot-quality", rules: quality.map(toRule) },
      ],
    }),
    ".lint": yaml(
      "Settings for Grafana's dashboard-linter.",
      lintSettings(dashboards.map(([, json]) => json)),
    ),
  };
}
