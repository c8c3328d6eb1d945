import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { DEFAULT_PREFIX } from "../subscribers/prometheus/options.js";

/** Starts the uid of each dashboard, and is the tag that links them and the name of their provider. */
export const FAMILY = "gramscope-bot";

const FOLDER = new URL("../../dashboards/", import.meta.url);

/** The files in the package's dashboards/ by name, rewritten to read the metrics under `prefix`. */
export function shippedFiles(prefix: string): Map<string, string> {
  const names = readdirSync(FOLDER).filter((name) => /\.(?:json|yml)$/.test(name));
  return new Map(
    names.sort().map((name) => {
      const text = readFileSync(new URL(name, FOLDER), "utf8");
      return [name, prefix === DEFAULT_PREFIX ? text : withPrefix(name, text, prefix)];
    }),
  );
}

// Grafana keeps one dashboard for each uid, and for each title in a folder. So that the sets for two
// prefixes can stand side by side, each gets its own. A hash fits any prefix into a uid's 40 characters.
function withPrefix(name: string, text: string, prefix: string): string {
  const family = `gramscope-${createHash("sha256").update(prefix).digest("hex").slice(0, 8)}`;
  const renamed = text.replaceAll(FAMILY, family).replaceAll(DEFAULT_PREFIX, prefix);
  if (!name.endsWith(".json")) return renamed;
  const dashboard: { title: string } = JSON.parse(renamed);
  return `${JSON.stringify({ ...dashboard, title: `${dashboard.title} (${prefix})` }, null, 2)}\n`;
}
