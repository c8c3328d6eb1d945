import { createPublisher } from "gramscope";
import { expect, test } from "vitest";
import { gate } from "../support/changes.js";
import { anUpdate, subscribed, TOKEN } from "./support.js";

// Nothing in this file turns the async context on, as with prometheus() alone.

function botWithWaitingUpdates() {
  const replied = [];
  subscribed({
    "update.stop": (event) => void (event.firstReply !== undefined && replied.push(event.updateId)),
  });
  const publisher = createPublisher({ token: TOKEN });
  const done = gate();
  const running = [];
  const from = (id) => ({ chat: { id }, from: { id } });
  return {
    publisher,
    begin: (id, user) => running.push(publisher.update(anUpdate(id, from(user)), () => done.opened)),
    pass: (id, user) => publisher.update(anUpdate(id, from(user)), (scope) => scope),
    send: (payload, update?) =>
      publisher.request({ method: "sendMessage", payload, update }, () => ({ ok: true })),
    async replied() {
      done.open();
      await Promise.all(running);
      return replied;
    },
  };
}

test("a call through the bot's own client is the first reply of the one update that it goes back to", async () => {
  const { begin, pass, send, replied } = botWithWaitingUpdates();
  begin(1, 10);
  begin(2, 20);
  begin(3, 20);
  send({ chat_id: 10 });
  send({ chat_id: 20 });
  pass(4, 30);
  begin(5, 30);
  begin(6, 40);
  send({ chat_id: "30" });
  expect(await replied()).toEqual([1, 5]);
});

test("so is a call through the client of an update that has ended", async () => {
  const { begin, pass, send, replied } = botWithWaitingUpdates();
  const kept = pass(1, 10);
  begin(2, 20);
  send({ chat_id: 20 }, kept);
  expect(await replied()).toEqual([2]);
});

test("finding that update takes no more work when many are in flight", async () => {
  const { begin, send, replied } = botWithWaitingUpdates();
  const readsFor = (chat) => {
    let reads = 0;
    send({
      get chat_id() {
        reads++;
        return chat;
      },
    });
    return reads;
  };
  begin(1, 1);
  const alone = readsFor(1);
  for (let id = 2; id <= 500; id++) begin(id, id);
  expect(readsFor(500)).toBe(alone);
  expect(await replied()).toEqual([1, 500]);
});
