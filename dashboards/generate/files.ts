import { stringify } from "yaml";
import { availability } from "./alerts/availability.js";
import { losses } from "./alerts/losses.js";
import { quality } from "./alerts/quality.js";
import { records } from "./alerts/replicas.js";
import { toRule } from "./alerts/rule.js";
import { buildDashboard } from "./board.js";
import { api } from "./boards/api.js";
import { handlersAndMiddleware } from "./boards/handlers.js";
import { lifecycle } from "./boards/lifecycle.js";
import { overview } from "./boards/overview.js";
import { lintSettings } from "./lint.js";

function yaml(comment: string, content: object): string {
  return `# ${comment}\n${stringify(content, { lineWidth: 0 })}`;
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
        { name: "telegram-bot-availability", rules: [...records, ...availability.map(toRule)] },
        { name: "telegram-bot-quality", rules: [...quality, ...losses].map(toRule) },
      ],
    }),
    ".lint": yaml(
      "Settings for Grafana's dashboard-linter.",
      lintSettings(dashboards.map(([, json]) => json)),
    ),
  };
}
