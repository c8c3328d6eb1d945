import { updates } from "gramscope/testing";
import { expect, test, vi } from "vitest";
import { startReceiver } from "../support/receiver.js";
import { PATIENCE } from "../support/telegram.js";
import { bareTelegram } from "./support.js";

/** `respond` gets each response, with the id of its update and the number of that update's attempt. */
async function webhook(options, respond) {
  const { telegram, call } = await bareTelegram(options);
  const ids = () => hook.requests.map(({ body }) => JSON.parse(body).update_id);
  const hook = await startReceiver((response) => {
    const id = ids().at(-1);
    respond(response, id, ids().filter((other) => other === id).length);
  });
  telegram.setWebhook(hook.url);
  const info = async () => (await call("getWebhookInfo")).result;
  const drained = () =>
    vi.waitFor(async () => expect((await info()).pending_update_count).toBe(0), { timeout: PATIENCE });
  const push = (update_id, more = {}) => telegram.pushUpdate(updates.text("hi", { update_id, ...more }));
  return { telegram, call, hook, ids, info, drained, push };
}

test("a failed update is posted until it gets through, before the next of its chat", async () => {
  const { push, ids } = await webhook({ webhookRetryDelay: 0 }, (response, id, attempt) =>
    response.writeHead(id === 1 && attempt < 4 ? 500 : 200).end(),
  );
  await expect(push(1)).rejects.toThrow("500");
  await push(2);
  expect(ids()).toEqual([1, 1, 1, 1, 2]);
});

test("a webhook that stays silent has failed", async () => {
  const { push, ids, info, hook } = await webhook({ webhookTimeout: 200, webhookRetryDelay: 0 }, () => {});
  await expect(push(1)).rejects.toThrow("Read timeout expired");
  await hook.until(() => ids().length >= 2);
  expect(await info()).toMatchObject({ last_error_message: "Read timeout expired", pending_update_count: 1 });
});

test("Retry-After holds one chat and no connection, until the webhook changes", async () => {
  const { push, ids, call, hook, drained } = await webhook({}, (response, id, attempt) =>
    response.writeHead(id === 1 && attempt === 1 ? 429 : 200, { "retry-after": "3600" }).end(),
  );
  await call("setWebhook", { url: hook.url, max_connections: 1 });
  await expect(push(1)).rejects.toThrow("429");
  const next = push(2);
  await push(3, { from: { id: 7 } });
  expect(ids()).toEqual([1, 3]);

  await call("setWebhook", { url: `${hook.url}/new` });
  await Promise.all([next, drained()]);
  expect(ids()).toEqual([1, 3, 1, 2]);
});

test("an update is dropped once its pauses would outlast it", async () => {
  const { telegram, ids, drained } = await webhook({ webhookRetryDelay: 0 }, (response) =>
    response.writeHead(500).end(),
  );
  await telegram.pushUpdate(updates.inlineQuery("tea"), { wait: false });
  await drained();
  // After 0, 2, 4, 8 and 16 s, an inline query's 30 s are up.
  expect(ids()).toHaveLength(6);
});

test.each([0, 2])("webhookRetries: %i gives up, and frees the chat", async (webhookRetries) => {
  const { push, ids } = await webhook({ webhookRetries, webhookRetryDelay: 0 }, (response, id) =>
    response.writeHead(id === 1 ? 500 : 200).end(),
  );
  await expect(push(1)).rejects.toThrow("500");
  await push(2);
  expect(ids()).toEqual([...Array(webhookRetries + 1).fill(1), 2]);
});
