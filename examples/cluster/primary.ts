import cluster from "node:cluster";
import { serveMetrics } from "gramscope/prometheus";
import { AggregatorRegistry } from "prom-client";
import { settings } from "./settings.js";

const { url } = await serveMetrics({ port: settings.metricsPort, registry: new AggregatorRegistry() });
console.log(`Metrics at ${url}/metrics`);

let stopping = false;

function fork(): void {
  const worker = cluster.fork();
  // A scrape that meets a dying worker raises EPIPE here, which would end the primary.
  worker.on("error", (error) => console.error(`Worker ${worker.id}: ${error.message}`));
  worker.once("listening", ({ port }) => {
    console.log(`Worker ${worker.id} (pid ${worker.process.pid}) takes updates at http://127.0.0.1:${port}`);
    // Only a worker that once served is replaced, so a wrong token ends the program and does not loop.
    worker.once("exit", () => stopping || fork());
  });
  worker.once("exit", (code) => {
    if (code && !stopping) process.exitCode = code;
  });
}

for (let i = 0; i < settings.workers; i++) fork();

// The workers keep the primary alive. It ends by itself after the last of them.
for (const signal of ["SIGINT", "SIGTERM"]) {
  process.once(signal, () => {
    stopping = true;
    cluster.disconnect();
  });
}
