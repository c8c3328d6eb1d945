// Webhook workers that share one port, behind one /metrics and one /healthz.
//
//   BOT_TOKEN=… WEBHOOK_SECRET=… node --import tsx examples/cluster/main.ts
import cluster from "node:cluster";

await import(cluster.isPrimary ? "./primary.js" : "./worker.js");
