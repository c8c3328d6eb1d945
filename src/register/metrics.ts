import cluster from "node:cluster";
import { describeValue } from "../options/check.js";
import type { serveMetrics } from "../subscribers/prometheus/index.js";
import { read } from "../util/values.js";
import type { Address } from "./settings.js";
import { warnPreload } from "./warn.js";

/** How many ports the workers of a cluster may spread over. */
const CLUSTER_PORTS = 64;

const ADVICE = new Map<unknown, string>([
  ["EADDRINUSE", "the port is taken. Stop what listens there, or set GRAMSCOPE_METRICS_PORT to a free port"],
  ["EACCES", "this user may not use that port. Set GRAMSCOPE_METRICS_PORT to one from 1024 up"],
]);

/** Serves the metrics, or says why not. It never rejects. */
export async function serveOrWarn(serve: typeof serveMetrics, { port, host }: Address): Promise<void> {
  // Workers share their variables but not their counters, so each takes the first free port from there up.
  const lastPort = cluster.isWorker && port !== 0 ? Math.min(port + CLUSTER_PORTS - 1, 65_535) : port;
  for (let candidate = port; candidate <= lastPort; candidate++) {
    try {
      const { url } = await serve({ port: candidate, host });
      if (port === 0 || candidate !== port) console.error(`gramscope: serving metrics at ${url}/metrics`);
      return;
    } catch (error) {
      const code = read(error, "code");
      if (code === "EADDRINUSE" && candidate < lastPort) continue;
      const why = ADVICE.get(code) ?? `listening failed with ${code}. Check GRAMSCOPE_METRICS_HOST`;
      warnPreload(
        `cannot serve metrics on port ${candidate} of ${describeValue(host)}: ${why}. The bot runs on without.`,
      );
      return;
    }
  }
}
