// The far ends, in a process of their own: a fake Telegram, and one server for collector and trackers.
import { once } from "node:events";
import { createServer } from "node:http";
import { startFakeTelegram } from "gramscope/testing";
import { nthUpdate } from "./workload.js";

const { receiver: manner } = JSON.parse(process.argv[2]);
const MANNERS = {
  answers: (_, response) =>
    response.writeHead(response.req.url.includes("notices") ? 201 : 200).end(ACCEPTED),
  hangs() {},
  resets: (request) => request.socket.destroy(),
};
// Has what each tracker looks for in an answer.
const ACCEPTED = JSON.stringify({ id: "1", err: 0, result: {} });

const received = {};
const receiver = createServer((request, response) => {
  const [path] = request.url.split("?");
  received[path] = (received[path] ?? 0) + 1;
  request.resume().on("end", () => MANNERS[manner](request, response));
});
await once(receiver.listen(0, "127.0.0.1"), "listening");

const telegram = await startFakeTelegram();
telegram.stub("sendMessage");

let pushed = 0;
process.on("message", async ({ push = 0 }) => {
  for (const end = pushed + push; pushed < end; pushed++)
    telegram.pushUpdate(nthUpdate(pushed), { wait: false });
  process.send({ received, replies: telegram.callsTo("sendMessage").length });
});
process.on("disconnect", () => process.exit());
process.send({
  receiver: `http://127.0.0.1:${receiver.address().port}`,
  telegram: { token: telegram.token, apiRoot: telegram.apiRoot },
});
