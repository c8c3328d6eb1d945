import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type MetricsRegistry, serveMetrics } from "gramscope/prometheus";
import { onTestFinished, vi } from "vitest";
import { stringify } from "yaml";
import { readYaml, SHIPPED } from "../../dashboards/shipped.js";
import { startChild } from "../../support/child.js";
import { writeRequest } from "./remote-write.js";
import type { Series } from "./timeline.js";

/** Throws, with how to get it, unless one of Prometheus's programs is on the PATH. */
export function requireBinary(name: "prometheus" | "promtool") {
  if (spawnSync(name, ["--version"]).error === undefined) return;
  throw new Error(
    `This test needs ${name} on the PATH. Run "sudo apt-get install prometheus" on Debian or Ubuntu, ` +
      '"brew install prometheus" on macOS, or get it from https://prometheus.io/download/.',
  );
}

/** Retries until `check` passes. Prometheus announces nothing, so its tests have to ask. */
export const eventually = <T>(check: () => Promise<T>, timeout = 60_000) =>
  vi.waitFor(check, { timeout, interval: 200 });

export type Prometheus = Awaited<ReturnType<typeof startPrometheus>>;

/**
 * Runs Prometheus on a free loopback port until the test ends, with the prometheus.yml and alerts.yml
 * in `folder`. Only the intervals and the targets differ, and with `impatient` no alert waits before it fires.
 */
export async function startPrometheus(targets: string[], folder = SHIPPED, { impatient = false } = {}) {
  requireBinary("prometheus");
  const dir = mkdtempSync(join(tmpdir(), "gramscope-prometheus-"));
  const config = readYaml("prometheus.yml", folder);
  config.global = { scrape_interval: "1s", evaluation_interval: "1s" };
  for (const name of config.rule_files) {
    const rules = readFileSync(join(folder, name), "utf8");
    writeFileSync(join(dir, name), impatient ? rules.replace(/ for: \w+$/gm, " for: 0s") : rules);
  }
  config.scrape_configs[0].static_configs = [{ targets }];
  writeFileSync(join(dir, "prometheus.yml"), stringify(config));

  // These hooks run last first, so Prometheus is killed before its data goes.
  onTestFinished(async () => {
    await child.exited;
    rmSync(dir, { recursive: true });
  });
  const child = startChild("prometheus", [
    `--config.file=${join(dir, "prometheus.yml")}`,
    `--storage.tsdb.path=${join(dir, "data")}`,
    "--web.listen-address=127.0.0.1:0",
    "--enable-feature=exemplar-storage",
    "--web.enable-remote-write-receiver",
  ]);
  const [, address] = await child.waitFor(/msg="Listening on".* address=(127\.0\.0\.1:\d+)/);
  await child.waitFor(/ready to receive web requests/);

  async function api(path: string, parameters: Record<string, string | number> = {}) {
    const search = new URLSearchParams(
      Object.entries(parameters).map(([key, value]) => [key, String(value)]),
    );
    const answer = await (await fetch(`http://${address}/api/v1/${path}?${search}`)).json();
    if (answer.status !== "success") throw new Error(`${answer.error}\n${JSON.stringify(parameters)}`);
    return answer.data;
  }

  return {
    api,
    /** Writes series as a pusher does. Their samples are `step` seconds apart, and the last is now. */
    async push(series: Series[], step = 0) {
      const body = writeRequest(series, step, Date.now());
      const answer = await fetch(`http://${address}/api/v1/write`, { method: "POST", body });
      if (!answer.ok) throw new Error(await answer.text());
    },
    /** Resolves once each of `instances` has answered a scrape that began after this call. */
    async scraped(instances = targets) {
      const query = `timestamp(up) > ${Date.now() / 1000} and up == 1`;
      await eventually(async () => {
        const fresh = (await api("query", { query })).result.map(({ metric }) => metric.instance);
        const late = instances.filter((instance) => !fresh.includes(instance));
        if (late.length > 0) throw new Error(`Prometheus has not scraped ${late.join(", ")}`);
      });
    },
    /** The pending and firing alerts. */
    alerts: async () => (await api("alerts")).alerts,
  };
}

/** Serves a registry until the test ends, and gives its address as a scrape target. */
export async function targetFor(registry: MetricsRegistry) {
  const { url, close } = await serveMetrics({ port: 0, registry });
  onTestFinished(close);
  return new URL(url).host;
}
