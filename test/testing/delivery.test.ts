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
    ["getUpdates", { timeout: 0.01 }, "other getUpdates request"],
    ["setWebhook", { url: "https://shop.example" }, "setWebhook request"],
  ])("ends with 409 when %s comes", async (method, body, words) => {
    const { telegram, call } = await withUpdates();
    const held = call("getUpdates", { timeout: 3600 });
    await telegram.waitForCall("getUpdates");
    expect(await call(method, body)).toMatchObject({ ok: true });
    expect(await held).toMatchObject({ error_code: 409, description: expect.stringContaining(words) });
  });

  test("is still held after a poll that does not wait", async () => {
    const { telegram, poll, push } = await withUpdates();
    const held = poll({ timeout: 3600 });
    await telegram.waitForCall("getUpdates");
    expect(await poll({ timeout: 0 })).toEqual([]);
    await push(1);
    expect(await held).toEqual([1]);
  });

  test("ignores an offset more than ten past the next update, and takes a limit of 0 for 1", async () => {
    const { poll } = await withUpdates(1, 2);
    expect(await poll({ offset: 14 })).toEqual([1, 2]);
    expect(await poll({ limit: 0 })).toEqual([1]);
    expect(await poll({ offset: 13 })).toEqual([]);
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

describe("getWebhookInfo", () => {
  const url = "https://shop.example";

  test("shows the allowed_updates in force, in Telegram's order, unless they are the default", async () => {
    const { call } = await withUpdates();
    const listAfter = async (method, body) => {
      await call(method, body);
      return (await call("getWebhookInfo")).result.allowed_updates;
    };
    const listed = ["message", "poll"];
    expect(await listAfter("getUpdates", {})).toBeUndefined();
    expect(await listAfter("getUpdates", { allowed_updates: ["POLL", "typo", "message", "poll"] })).toEqual(
      listed,
    );
    expect(await listAfter("getUpdates", { allowed_updates: ["chat_member", 1] })).toEqual(listed);
    expect(await listAfter("setWebhook", { url })).toEqual(listed);
    expect(await listAfter("getUpdates", { allowed_updates: [] })).toEqual(listed);
    expect(await listAfter("setWebhook", { url, allowed_updates: '["chat_member"]' })).toEqual([
      "chat_member",
    ]);
    expect(await listAfter("deleteWebhook", {})).toEqual(["chat_member"]);
    expect(await listAfter("getUpdates", { allowed_updates: ["typo"] })).toBeUndefined();
  });

  test("shows the webhook's settings while there is one", async () => {
    const { call } = await withUpdates();
    const none = { url: "", has_custom_certificate: false, pending_update_count: 0 };
    await call("setWebhook", { url, max_connections: 500 });
    const set = { ...none, url, max_connections: 100, ip_address: "127.0.0.1" };
    expect((await call("getWebhookInfo")).result).toEqual(set);
    await call("deleteWebhook");
    expect((await call("getWebhookInfo")).result).toEqual(none);
  });

  test.each([
    ["setWebhook", true, 0],
    ["deleteWebhook", "True", 0],
    ["deleteWebhook", "false", 2],
    ["getUpdates", true, 2],
  ])("after %s with drop_pending_updates %j, counts %i", async (method, drop_pending_updates, count) => {
    const { call } = await withUpdates(1, 2);
    await call(method, { url, drop_pending_updates });
    expect((await call("getWebhookInfo")).result.pending_update_count).toBe(count);
  });
});

describe("a webhook", () => {
  /** A webhook that answers an update only when the test says so. */
  async function heldWebhook(settings = {}) {
    const { telegram, call } = await withUpdates();
    const responses = [];
    const hook = await startReceiver((response) => void responses.push(response));
    await call("setWebhook", { url: hook.url, ...settings });
    const arrived = async (count) => {
      await hook.until(() => responses.length >= count);
      return hook.requests.map(({ body }) => JSON.parse(body).update_id);
    };
    const push = (update) => telegram.pushUpdate(update, { wait: false });
    return { telegram, responses, arrived, push };
  }

  test("gets one chat's messages one at a time, beside its presses and other chats", async () => {
    const { telegram, responses, arrived, push } = await heldWebhook();
    await push(updates.text("first", { update_id: 1 }));
    await arrived(1);
    const second = telegram.pushUpdate(updates.edit("second", { update_id: 2 }), { timeout: 1 });
    await expect(second).rejects.toThrow("the webhook has not answered an earlier update");
    await push(updates.text("elsewhere", { update_id: 3, from: { id: 7 } }));
    await push(updates.buttonPress("go", { update_id: 4 }));
    expect((await arrived(3)).sort()).toEqual([1, 3, 4]);

    responses[0].end();
    expect((await arrived(4)).at(-1)).toBe(2);
  });

  test("gets no more at once than max_connections", async () => {
    const { telegram, responses, arrived, push } = await heldWebhook({ max_connections: 1 });
    await push(updates.text("hi", { update_id: 1 }));
    const other = telegram.pushUpdate(updates.inlineQuery("hi", { update_id: 2 }), { timeout: 1 });
    await expect(other).rejects.toThrow("waits its turn");
    await arrived(1);
    responses[0].end();
    expect(await arrived(2)).toEqual([1, 2]);
  });

  test.each(["setWebhook", "deletewebhook", "close", "logOut", "getChat"])(
    "cannot call %s in its response",
    async (method) => {
      const { telegram } = await withUpdates();
      const hook = await startReceiver((response) =>
        response.setHeader("content-type", "application/json").end(JSON.stringify({ method })),
      );
      telegram.setWebhook(hook.url);
      await telegram.pushUpdate(updates.text("hi"));
      expect(telegram.calls).toEqual([]);
    },
  );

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
