import { type MetricsServer, serveMetrics } from "gramscope/prometheus";

const COUNTERS = ["updates", "handler_exceptions", "request_errors", "flood_wait_seconds"];

/** Serves on the port that the user chose, else on the usual one, else on any. */
export async function startMetricsServer(chosen: string | undefined, usual: number): Promise<MetricsServer> {
  if (!chosen) return serveMetrics({ port: usual }).catch(() => serveMetrics({ port: 0 }));
  if (!/^\s*\d+\s*$/.test(chosen) || Number(chosen) > 65_535) {
    throw new Error("METRICS_PORT must be a whole number from 0 to 65535.");
  }
  return serveMetrics({ port: Number(chosen) });
}

/** Scrapes as Prometheus would, and keeps a few counters, without their series that are still at 0. */
export async function scrapeExcerpt(url: string): Promise<string> {
  const scrape = await (await fetch(url)).text();
  const moved = scrape.split("\n").filter((line) => !line.endsWith(" 0"));
  const seriesOf = (counter: string) =>
    moved.filter((line) => line.startsWith(`telegram_bot_${counter}_total{`));
  return COUNTERS.flatMap(seriesOf).join("\n");
}
