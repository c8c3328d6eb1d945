import type * as PromClient from "prom-client";
import loadPromClient from "#peers/prom-client";
import loadSuccessor from "#peers/prometheus-io-client";
import { loadPeer } from "../../util/host/peer.js";
import type { MetricsRegistry } from "./options.js";

/** prom-client or its successor. The metrics of either work in the registries of both. */
export const client = loadPeer<typeof PromClient>(
  "gramscope/prometheus",
  ["prom-client", loadPromClient],
  ["@prometheus-io/client", loadSuccessor],
);

export type Registry = PromClient.Registry<PromClient.RegistryContentType>;

/** The registry that the user gave, else the client's default one. */
export function registryOf(options: { registry?: MetricsRegistry | undefined }): Registry {
  return (options.registry ?? client.register) as Registry;
}
