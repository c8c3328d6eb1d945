import type { RequestListener } from "node:http";
import { checkOptions, rules } from "../../options/check.js";
import { listen, portRule } from "../shared/listen.js";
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

/**
 * Serves `/metrics`, `/healthz` and `/livez`. The server never keeps the process alive.
 *
 * @example
 * const { url } = await serveMetrics({ port: 9464 });
 */
export async function serveMetrics(options: ServeMetricsOptions): Promise<MetricsServer> {
  checkOptions("serveMetrics()", options, {
    port: { ...portRule, required: true },
    host: rules.text,
    ...handlerRules,
  });
  const { port, host = "127.0.0.1", ...handlerOptions } = options;
  const handler = metricsHandler(handlerOptions);
  const listener: RequestListener = (request, response) => {
    // So that `url` itself shows the metrics.
    if (request.url === "/") request.url = "/metrics";
    handler(request, response);
  };
  const { url, close } = await listen("serveMetrics()", listener, { port, host });
  return { url, close };
}
