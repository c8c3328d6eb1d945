import { faults, floodWait, startFakeTelegram, telegramError } from "gramscope/testing";
import { describe, expect, test } from "vitest";
import { gate } from "../support/changes.js";
import { bareTelegram } from "./support.js";

describe("stubs and expectations", () => {
  test("go in the order: method expectation, catch-all expectation, method stub, catch-all stub", async () => {
    const { telegram, call } = await bareTelegram();
    telegram.stub((_body, method) => `catch-all stub of ${method}`);
    telegram.stub("getChat", "replaced stub");
    telegram.stub("getChat", "method stub");
    telegram.expect(() => "catch-all expectation");
    telegram.expect("getChat", 2, "first expectation");
    telegram.expect("getChat", "second expectation");

    const results = [];
    for (const method of [...Array(6).fill("getChat"), "getFile"]) results.push((await call(method)).result);

    expect(results).toEqual([
      "first expectation",
      "first expectation",
      "second expectation",
      "catch-all expectation",
      "method stub",
      "method stub",
      "catch-all stub of getFile",
    ]);
    telegram.verify();
  });

  test.each([0, false, null, "", []])("pass on the result %j", async (result) => {
    const { telegram, call } = await bareTelegram();
    telegram.stub("getChatMemberCount", result);
    expect(await call("getChatMemberCount")).toEqual({ ok: true, result });
  });

  test("leave the built-in methods to no catch-all, but let their own rules through", async () => {
    const { telegram, call } = await bareTelegram({ me: { username: "shop_bot" } });
    telegram.stub(() => "caught");
    telegram.expect("getMe", telegramError(401, "Unauthorized"));
    telegram.expect("getMe");

    expect(await call("getMe")).toMatchObject({ error_code: 401 });
    expect(() => telegram.verify()).toThrow("Expected 1 call of getMe, but got 0");
    expect((await call("getMe")).result).toMatchObject({ id: Number(telegram.botId), username: "shop_bot" });
    expect((await call("getUpdates")).result).toEqual([]);
    telegram.verify();
  });

  test("ignore the case of a method, as Telegram does", async () => {
    const { telegram, call } = await bareTelegram();
    telegram.expect("setWebhook");
    await call("setWebHook", { url: "https://shop.example/hook" });
    expect(telegram.callsTo("setWebhook")).toEqual([{ url: "https://shop.example/hook" }]);
    expect((await call("getWebHookInfo")).result.url).toBe("https://shop.example/hook");
    telegram.verify();
  });

  test.each([
    ["sendMessage", { chat_id: 7, text: "hi" }, { chat: { id: 7, type: "private" }, text: "hi" }],
    [
      "sendPhoto",
      { chat_id: -5 },
      { chat: { type: "supergroup" }, photo: [{ file_id: expect.any(String) }] },
    ],
    ["editMessageText", { chat_id: 7, message_id: 3, text: "new" }, { message_id: 3, text: "new" }],
    ["editMessageText", { inline_message_id: "a", text: "new" }, true],
    [
      "sendMediaGroup",
      { chat_id: 7, media: [{ type: "video", caption: "c" }] },
      [{ video: {}, caption: "c" }],
    ],
    ["copyMessage", { chat_id: 7 }, { message_id: expect.any(Number) }],
    ["sendDice", { chat_id: 7 }, { dice: { value: 1 } }],
    [
      "sendPoll",
      { question: "q", options: [{ text: "a" }] },
      { poll: { question: "q", options: [{ text: "a" }] } },
    ],
    ["sendVenue", { latitude: 1, title: "t" }, { venue: { title: "t", location: { latitude: 1 } } }],
    ["sendChatAction", { chat_id: 7 }, true],
    ["setMyCommands", {}, true],
  ])("without a reply, give %s a plausible result", async (method, body, result) => {
    const { telegram, call } = await bareTelegram();
    telegram.stub(method);
    expect(await call(method, body)).toMatchObject({ ok: true, result });
  });
});

describe("verify", () => {
  test("lists an unexpected call, which Telegram seems to refuse", async () => {
    const { telegram, send } = await bareTelegram();
    telegram.expect("sendMessage", 2);
    await send("sendMessage");
    const response = await send("sendDice", { emoji: "\u001b[2J\n" });

    expect(response.status).toBe(400);
    expect(await response.json()).toEqual({
      ok: false,
      error_code: 400,
      description: "Bad Request: no stub matched sendDice",
    });
    expect(() => telegram.verify()).toThrow(
      "- No stub matched sendDice { emoji: '\\x1B[2J\\n' }\n- Expected 2 calls of sendMessage, but got 1",
    );
  });

  test("throws for an assertion that failed in a reply function, and keeps it as the cause", async () => {
    const { telegram, call } = await bareTelegram();
    telegram.stub("sendMessage", async (body) => expect(body.text).toBe("wanted"));
    expect(await call("sendMessage", { text: "wanted" })).toMatchObject({ result: { text: "wanted" } });
    telegram.verify();
    expect(await call("sendMessage", { text: "sent" })).toMatchObject({ ok: false, error_code: 400 });
    expect(() => telegram.verify()).toThrow(
      expect.objectContaining({ cause: expect.objectContaining({ actual: "sent", expected: "wanted" }) }),
    );
  });

  test("throws for a result that cannot be sent", async () => {
    const { telegram, call } = await bareTelegram();
    telegram.stub("getChat", { id: 1n });
    expect(await call("getChat")).toMatchObject({ ok: false });
    expect(() => telegram.verify()).toThrow("BigInt");
  });
});

test("verify throws while an expectation's assertions are still to run", async () => {
  const { telegram, call } = await bareTelegram();
  const lookup = gate();
  telegram.expect("sendMessage", () => lookup.opened);
  const answered = call("sendMessage");
  await telegram.waitForCall("sendMessage");
  expect(() => telegram.verify()).toThrow("The expected reply to sendMessage is still running");
  lookup.open();
  await answered;
  telegram.verify();
});

describe("errors and faults", () => {
  test("a flood wait has its status and retry_after", async () => {
    const { telegram, send } = await bareTelegram();
    telegram.stub("sendMessage", floodWait(3));
    const response = await send("sendMessage");
    expect(response.status).toBe(429);
    expect(await response.json()).toMatchObject({ ok: false, parameters: { retry_after: 3 } });
  });

  test("a reset drops the connection, and still counts as a call", async () => {
    const { telegram, call } = await bareTelegram();
    telegram.stub("sendMessage", faults.reset());
    await expect(call("sendMessage")).rejects.toThrow("fetch failed");
    expect(telegram.calls).toEqual([{ method: "sendMessage", body: {} }]);
  });

  test("a non-JSON reply has its status and text", async () => {
    const { telegram, send } = await bareTelegram();
    telegram.stub("sendMessage", () => faults.nonJson(502, "<h1>down</h1>"));
    const response = await send("sendMessage");
    expect([response.status, await response.text()]).toEqual([502, "<h1>down</h1>"]);
  });

  test("a hang and a long delay outlast a short delay, and end with the server", async () => {
    const { telegram, call } = await bareTelegram();
    telegram.stub("sendDice", faults.hang());
    telegram.stub("sendPoll", faults.delay(3_600_000));
    telegram.stub("sendMessage", faults.delay(1, "late"));
    const held = [call("sendDice"), call("sendPoll")];
    await Promise.all([telegram.waitForCall("sendDice"), telegram.waitForCall("sendPoll")]);

    expect(await Promise.race([...held, call("sendMessage")])).toEqual({ ok: true, result: "late" });
    const settled = Promise.allSettled(held);
    await telegram.close();
    expect((await settled).map(({ status }) => status)).toEqual(["rejected", "rejected"]);
  });

  test("another token gets 401, and another path 404", async () => {
    const { telegram } = await bareTelegram();
    expect((await fetch(`${telegram.apiRoot}/bot1:other/getMe`)).status).toBe(401);
    expect((await fetch(`${telegram.apiRoot}/getMe`)).status).toBe(404);
    expect(telegram.calls).toEqual([]);
    telegram.verify();
    await fetch(`${telegram.apiRoot}/bot1:other/sendMessage`);
    expect(() => telegram.verify()).toThrow("another token");
  });
});

describe("waitForCall", () => {
  test("finds a past or a future call, and says what came instead", async () => {
    const { telegram, call } = await bareTelegram();
    telegram.stub();
    await call("sendMessage", { text: "one" });
    const future = telegram.waitForCall("sendMessage", ({ text }) => text === "two");
    await call("sendMessage", { text: "two" });

    expect(await future).toEqual({ text: "two" });
    expect(await telegram.waitForCall("sendMessage", { text: "one" })).toEqual({ text: "one" });
    await expect(telegram.waitForCall("sendMessage", { text: "three" }, { timeout: 1 })).rejects.toThrow(
      "No matching sendMessage call came within 1 ms. Its calls so far: [ { text: 'one' }, { text: 'two' } ]",
    );
  });
});

test("close runs every step while the server answers, last first, and passes on a failure", async () => {
  const telegram = await startFakeTelegram();
  const getMe = () => fetch(`${telegram.apiRoot}/bot${telegram.token}/getMe`);
  const seen = [];
  telegram.beforeClose(async () => seen.push((await getMe()).status));
  telegram.beforeClose(() => {
    seen.push("last given");
    throw new Error("could not stop");
  });

  await expect(telegram.close()).rejects.toThrow("could not stop");
  expect(seen).toEqual(["last given", 200]);
  await expect(telegram.pushUpdate({})).rejects.toThrow("the server is closed");
});

test.each([
  [(telegram) => telegram.stub("send message"), 'expected a method such as "sendMessage"'],
  [(telegram) => telegram.stub({ text: "hi" }), "without a method it takes a function"],
  [(telegram) => telegram.expect("sendMessage", 0), "from 1 up, not 0"],
  [(telegram) => telegram.pushUpdate("hi"), 'expected an update, not "hi"'],
  [(telegram) => telegram.pushUpdate({ update_id: "1" }), '"update_id" must be a whole number'],
  [(telegram) => telegram.pushUpdate({}, { await: false }), 'unknown option "await"'],
  [(telegram) => telegram.setWebhook("https://shop.example"), "expected a loopback http:// address"],
  [() => telegramError(200, "fine"), "from 400 to 599"],
  [() => faults.delay(-1), "a number of milliseconds"],
  [() => startFakeTelegram({ token: "secret" }), '"token" must be a token such as "123456:secret".'],
])("a mistake is named: %$", async (mistake, words) => {
  const { telegram } = await bareTelegram();
  await expect(async () => mistake(telegram)).rejects.toThrow(words);
});
