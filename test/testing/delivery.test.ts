import { updates } from "gramscope/testing";
import { describe, expect, test } from "vitest";
import { startReceiver } from "../support/receiver.js";
import { bareTelegram } from "./support.js";

async function withUpdates(...ids) {
  const bare = await bareTelegram();
  const push = (update_id) => bare.telegram.pushUpdate(updates.text("hi", { update_id }), { wait: false });
  const poll = async (body = {}) => (await bare.call("getUpdates", body)).result.map((u) => u.update_id);
  for (const id of ids) await push(id);
  return { ...bare, push, poll };
}

describe("getUpdates", () => {
  test("gives updates again until an offset confirms them, up to the limit", async () => {
    const { poll } = await withUpdates(1, 2, 3, 4, 5);
    expect(await poll({ limit: 2 })).toEqual([1, 2]);
    expect(await poll()).toEqual([1, 2, 3, 4, 5]);
    expect(await poll({ offset: 3 })).toEqual([3, 4, 5]);
    expect(await poll({ offset: -1 })).toEqual([5]);
    expect(await poll({ offset: 6 })).toEqual([]);
  });

  test("gives at most 100", async () => {
    const { poll } = await withUpdates(...Array(101).keys());
    expect(await poll({ limit: 500 })).toHaveLength(100);
  });

  test("is held until a push, or its timeout", async () => {
    const { telegram, poll, push } = await withUpdates();
    const held = poll({ timeout: 3600 });
    await telegram.waitForCall("getUpdates");
    await push(1);
    expect(await held).toEqual([1]);
    expect(await poll({ offset: 2, timeout: 0.01 })).toEqual([]);
  });

  test("that is held when the server closes ends without an error", async () => {
    const { telegram, poll } = await withUpdates();
    const held = poll({ timeout: 3600 });
    await telegram.waitForCall("getUpdates");
    await telegram.close();
    expect(await held).toEqual([]);
  });

  test("delivers a duplicate or an older id, although the offset has passed it", async () => {
    const { poll, push } = await withUpdates(5, 5);
    expect(await poll()).toEqual([5]);
    expect(await poll({ offset: 6 })).toEqual([5]);
    await push(3);
    expect(await poll({ offset: 6 })).toEqual([3]);
    expect(await poll({ offset: 4 })).toEqual([]);
  });

  test.each([
    ["getUpdates", {}, "other getUpdates request"],
    ["setWebhook", { url: "https://shop.example" }, "setWebhook request"],
  ])("ends with 409 when %s comes", async (method, body, words) => {
    const { telegram, call } = await withUpdates();
    const held = call("getUpdates", { timeout: 3600 });
    await telegram.waitForCall("getUpdates");
    expect(await call(method, body)).toMatchObject({ ok: true });
    expect(await held).toMatchObject({ error_code: 409, description: expect.stringContaining(words) });
  });

  test("is refused with 409 until the webhook is deleted", async () => {
    const { call, poll } = await withUpdates(1);
    await call("setWebhook", { url: "https://shop.example" });
    expect(await call("getUpdates")).toMatchObject({ error_code: 409 });
    await call("deleteWebhook");
    expect(await poll()).toEqual([1]);
    await call("deleteWebhook", { drop_pending_updates: true });
    expect(await poll()).toEqual([]);
  });

  test("sends only the kinds that the last allowed_updates lists", async () => {
    const { telegram, poll, push } = await withUpdates();
    const reaction = (update_id) => telegram.pushUpdate({ update_id, message_reaction: {} }, { wait: false });
    await reaction(1);
    expect(await poll()).toEqual([]);
    await poll({ allowed_updates: ["message_reaction"] });
    await reaction(2);
    await push(3);
    expect(await poll()).toEqual([2]);
  });
});

describe("a webhook", () => {
  test("gets waiting and new updates with its secret, and its reply is a call", async () => {
    const { telegram, call } = await withUpdates(1);
    telegram.expect("sendMessage", 2);
    const hook = await startReceiver((response) =>
      response.setHeader("content-type", "application/json").end('{"method":"sendMessage","text":"hi"}'),
    );
    await call("setWebhook", { url: `${hook.url}/hook`, secret_token: "hush" });
    await telegram.waitForCall("sendMessage");
    await telegram.pushUpdate(updates.text("hi", { update_id: 2 }));

    expect(hook.requests.map(({ body }) => JSON.parse(body).update_id)).toEqual([1, 2]);
    expect(hook.requests[1]).toMatchObject({
      path: "/hook",
      headers: { "x-telegram-bot-api-secret-token": "hush" },
    });
    expect(telegram.calls.at(-1)).toEqual({
      method: "sendMessage",
      body: { text: "hi" },
      webhookReply: true,
    });
    telegram.verify();
  });

  test("that fails rejects the push, and shows in getWebhookInfo", async () => {
    const { telegram, call } = await withUpdates();
    const hook = await startReceiver((response) => response.writeHead(502).end());
    telegram.setWebhook(hook.url);
    await expect(telegram.pushUpdate(updates.text("hi"))).rejects.toThrow("502 Bad Gateway");
    expect((await call("getWebhookInfo")).result).toMatchObject({
      url: hook.url,
      pending_update_count: 1,
      last_error_message: "Wrong response from the webhook: 502 Bad Gateway",
    });
  });

  test("at a public address gets nothing, until the test says where the bot listens", async () => {
    const { telegram, call } = await withUpdates();
    const hook = await startReceiver();
    await call("setWebhook", { url: hook.url.replace("http:", "https:"), secret_token: "hush" });
    await expect(telegram.pushUpdate(updates.text("hi"), { timeout: 1 })).rejects.toThrow("not a loopback");
    expect((await call("getWebhookInfo")).result.last_error_message).toBeUndefined();

    telegram.setWebhook(hook.url);
    const [request] = await hook.until(() => hook.requests.length > 0 && hook.requests);
    expect(request.headers["x-telegram-bot-api-secret-token"]).toBe("hush");
  });
});
