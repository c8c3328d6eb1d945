const cluster = require("node:cluster");

if (cluster.isPrimary) {
  cluster.fork();
  cluster.fork();
} else {
  const { makeBot, send } = require("./shop.cjs");
  send(makeBot(`${cluster.worker.id}:secret`), "unanswered");
}
