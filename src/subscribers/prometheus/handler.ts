import type { IncomingMessage, ServerResponse } from "node:http";
import type { Health } from "../../core/public.js";
import { checkOptions, type Rule, rules } from "../../options/check.js";
import { cleanName } from "../../redaction/clean-name.js";
import { errorMessageOf } from "../../redaction/thrown.js";
import { printable } from "../../util/text.js";
import { type Reply, sendReply } from "../shared/reply.js";
import { client, registryOf } from "./client.js";
import { clusterSource, isAggregator } from "./cluster.js";
import { type MetricsRegistry, registryRule } from "./options.js";
import { allReady, needsRestart } from "./probes.js";
import { EOF_LINE, localSource, type ScrapeSource } from "./scrape-source.js";

/**
 * The options of `metricsHandler()`.
 *
 * @example
 * const options: MetricsHandlerOptions = { registry, processMetrics: false };
 */
export interface MetricsHandlerOptions {
  /** The default is the client's default registry. An `AggregatorRegistry` serves a cluster's workers. */
  registry?: MetricsRegistry | undefined;
  /** Adds the client's CPU, memory and event-loop metrics where the registry lacks them. Default true. */
  processMetrics?: boolean | undefined;
}

/**
 * Answers `/metrics`, `/healthz` and `/livez`. Any other path goes to `next`, or gets a 404 without one.
 *
 * @example
 * const handler: MetricsHandler = metricsHandler();
 */
export type MetricsHandler = (request: IncomingMessage, response: ServerResponse, next?: () => void) => void;

type Route = (source: ScrapeSource, query: URLSearchParams) => Promise<Reply>;

const ROUTES = new Map<string, Route>([
  ["/metrics", scrape],
  ["/healthz", probe(allReady)],
  ["/livez", probe((bots) => !needsRestart(bots))],
]);

export const handlerRules: Record<keyof MetricsHandlerOptions, Rule> = {
  registry: registryRule,
  processMetrics: rules.boolean,
};

/**
 * Makes a request handler for `/metrics`, `/healthz` and `/livez`, for a server that you already have.
 *
 * @example
 * const metrics = metricsHandler();
 * createServer((request, response) => metrics(request, response, () => webhook(request, response)));
 */
export function metricsHandler(options: MetricsHandlerOptions = {}): MetricsHandler {
  checkOptions("metricsHandler()", options, handlerRules);
  const registry = registryOf(options);
  const source = isAggregator(registry)
    ? clusterSource(registry)
    : localSource(registry, options.processMetrics ?? true);

  return (request, response, next) => {
    const [path = "", query] = (request.url ?? "").split("?", 2);
    const route = ROUTES.get(path.replace(/\/$/, ""));
    if (route === undefined) {
      if (next) next();
      else
        sendReply(response, {
          status: 404,
          body: "Not found. The routes are /metrics, /healthz and /livez.\n",
        });
    } else if (request.method !== "GET" && request.method !== "HEAD") {
      sendReply(response, { status: 405, body: "Use GET.\n", headers: { allow: "GET, HEAD" } });
    } else {
      route(source, new URLSearchParams(query)).then(
        (reply) => sendReply(response, reply),
        (error: unknown) =>
          sendReply(response, { status: 500, body: `${path} failed: ${printable(errorMessageOf(error))}\n` }),
      );
    }
  };
}

async function scrape(source: ScrapeSource): Promise<Reply> {
  const body = await source.metrics();
  // The body decides, because prom-client's aggregator writes plain text whatever its content type.
  const { OPENMETRICS_CONTENT_TYPE, PROMETHEUS_CONTENT_TYPE } = client.Registry;
  const type = body.endsWith(EOF_LINE) ? OPENMETRICS_CONTENT_TYPE : PROMETHEUS_CONTENT_TYPE;
  return { status: 200, body, headers: { "content-type": type } };
}

/** A route that lists the bots, with the status that `isOk` gives them. */
function probe(isOk: (bots: readonly Health[]) => boolean): Route {
  return async (source, query) => {
    const asked = query.get("bot");
    const only = asked === null ? undefined : cleanName(asked);
    const bots = (await source.health()).filter(({ bot }) => only === undefined || bot === only);
    const report = {
      ok: isOk(bots),
      bots: Object.fromEntries(bots.map(({ bot, state, cause }) => [bot, { state, cause }])),
    };
    return {
      status: report.ok ? 200 : 503,
      body: `${JSON.stringify(report)}\n`,
      headers: { "content-type": "application/json" },
    };
  };
}
