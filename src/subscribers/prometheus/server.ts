import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { checkOptions, describeValue, rules } from "../../options/check.js";
import { errorMessageOf } from "../../redaction/thrown.js";
import { warnProcess } from "../../util/host/process-warning.js";
import { read } from "../../util/values.js";
import { handlerRules, type MetricsHandlerOptions, metricsHandler } from "./handler.js";

/**
 * The options of `serveMetrics()`.
 *
 * @example
 * const options: ServeMetricsOptions = { port: 9464, host: "0.0.0.0" };
 */
export interface ServeMetricsOptions extends MetricsHandlerOptions {
  /** 0 takes any free port. */
  port: number;
  /** The address to listen on. Default `127.0.0.1`; a container needs `0.0.0.0`. */
  host?: string | undefined;
}

/**
 * A running metrics server.
 *
 * @example
 * const server: MetricsServer = await serveMetrics({ port: 0 });
 * await server.close();
 */
export interface MetricsServer {
  /** Its origin, such as `http://127.0.0.1:9464`. */
  readonly url: string;
  /** Frees the port and ends open connections. */
  close(): Promise<void>;
}

const ADVICE = new Map<unknown, string>([
  ["EADDRINUSE", 'the port is taken. Stop what listens there, or give each process a "port" of its own'],
  ["EACCES", 'this user may not use that port. Give a "port" from 1024 up'],
  ["EADDRNOTAVAIL", 'this machine has no such address. Check "host"'],
]);

/**
 * Serves `/metrics`, `/healthz` and `/livez`. The server never keeps the process alive.
 *
 * @example
 * const { url } = await serveMetrics({ port: 9464 });
 */
export async function serveMetrics(options: ServeMetricsOptions): Promise<MetricsServer> {
  checkOptions("serveMetrics()", options, {
    port: {
      allowed: "a whole number from 0 to 65535",
      required: true,
      accepts: (value) =>
        typeof value === "number" && Number.isInteger(value) && value >= 0 && value <= 65_535,
    },
    host: rules.text,
    ...handlerRules,
  });
  const { port, host = "127.0.0.1", ...handlerOptions } = options;
  const handler = metricsHandler(handlerOptions);
  const server = createServer((request, response) => {
    // So that `url` itself shows the metrics.
    if (request.url === "/") request.url = "/metrics";
    handler(request, response);
  });
  // A scraper keeps its connection open between scrapes.
  server.on("connection", (socket) => socket.unref());

  try {
    // Cluster workers would otherwise share the port, and each scrape would reach another one's counters.
    await once(server.listen({ port, host, exclusive: true }), "listening");
  } catch (error) {
    const code = read(error, "code");
    const why = ADVICE.get(code) ?? errorMessageOf(error);
    const message = `serveMetrics(): cannot listen on port ${port} of ${describeValue(host)}: ${why}.`;
    throw Object.assign(new Error(message, { cause: error }), { code });
  }
  server.unref();
  // A failed accept, as when file descriptors run out, must not take the bot down.
  server.on("error", (error) => warnProcess(`serveMetrics(): ${error.message}`));

  return {
    url: urlOf(server.address() as AddressInfo),
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}

function urlOf({ address, port }: AddressInfo): string {
  const reachable = address === "0.0.0.0" ? "127.0.0.1" : address === "::" ? "::1" : address;
  return `http://${reachable.includes(":") ? `[${reachable}]` : reachable}:${port}`;
}
