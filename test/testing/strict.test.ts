import { faults, floodWait, telegramError, updates } from "gramscope/testing";
import { describe, expect, test } from "vitest";
import { ACCEPTED, album, html, keys, message, photo, REFUSED, reserved } from "./strict-cases.js";
import { bareTelegram, observedBot } from "./support.js";

async function strictTelegram() {
  const bare = await bareTelegram({ strict: true });
  bare.telegram.stub();
  const push = (update) => bare.telegram.pushUpdate(update, { wait: false });
  /** "ok", or the words of the refusal. */
  const outcome = async (method, body) => {
    const { ok, description } = await bare.call(method, { chat_id: 7, ...body });
    return ok ? "ok" : description.replace("Bad Request: ", "");
  };
  return { ...bare, push, outcome };
}

describe("an edit that changes only", () => {
  const video = (fields = {}) => ({ media: { type: "video", media: "file-1", ...fields } });
  const go = (fields = {}) => keys({ callback_data: "go", ...fields });

  test.each([
    ["the cover", video({ cover: "file-2" })],
    ["the start", video({ start_timestamp: 5 })],
    ["a field of the media that we do not know", video({ tint: "red" })],
    ["a field of a button that we do not know", { reply_markup: go({ glow: true }) }],
    ["force_reply", { reply_markup: { ...go(), force_reply: true } }],
  ])("%s is accepted once", async (_, change) => {
    const { call, outcome } = await strictTelegram();
    const { result } = await call("sendVideo", { chat_id: 7, video: "file-1", reply_markup: go() });
    const edit = (fields) =>
      outcome("editMessageMedia", {
        message_id: result.message_id,
        ...video(),
        reply_markup: go(),
        ...fields,
      });
    expect(await edit({})).toContain("not modified");
    expect(await edit({ sparkle: true })).toBe("ok");
    expect(await edit(change)).toBe("ok");
    expect(await edit(change)).toContain("not modified");
  });
});

describe("strict mode", () => {
  test.each(Object.entries(ACCEPTED))("accepts %s", async (_, [method, body]) => {
    const { telegram, outcome } = await strictTelegram();
    expect(await outcome(method, body)).toBe("ok");
    telegram.verify();
  });

  test.each(REFUSED.map(([call, words]) => [words, call]))(
    "refuses with: %s",
    async (words, [method, body]) => {
      const { telegram, send } = await strictTelegram();
      const response = await send(method, { chat_id: 7, ...body });
      const description = `Bad Request: ${words}`;
      expect(response.status).toBe(400);
      expect(await response.json()).toEqual({ ok: false, error_code: 400, description });
      expect(() => telegram.verify()).toThrow(`Telegram would refuse ${method}: ${description}`);
    },
  );

  test.each([
    ["a form", (fields) => ["", { body: fields }]],
    ["a query string", (fields) => [`?${fields}`, {}]],
  ])("reads %s as it reads JSON", async (_, encode) => {
    const { telegram } = await strictTelegram();
    const post = async (method, fields) => {
      const [query, init] = encode(new URLSearchParams({ chat_id: "7", ...fields }));
      const url = `${telegram.apiRoot}/bot${telegram.token}/${method}${query}`;
      return (await fetch(url, { method: "POST", ...init })).json();
    };
    const reply_markup = JSON.stringify(keys({ callback_data: "я".repeat(33) }));
    const options = JSON.stringify([{ text: "<b>1.50</b>", text_parse_mode: "HTML" }]);

    expect(await post("sendMessage", { text: "1.50" })).toMatchObject({ result: { text: "1.50" } });
    expect(
      await post("sendPoll", { question: "_Tea_", question_parse_mode: "Markdown", options }),
    ).toMatchObject({
      result: { poll: { question: "Tea", options: [{ text: "1.50", text_entities: [{ type: "bold" }] }] } },
    });
    expect((await post("sendMessage", { text: "1.50", parse_mode: "MarkdownV2" })).description).toContain(
      reserved("."),
    );
    expect((await post("sendMessage", { text: "hi", reply_markup })).description).toContain(
      "BUTTON_DATA_INVALID",
    );
    expect(() => telegram.verify()).toThrow("Telegram would refuse sendMessage");
  });

  test("is off unless it is asked for", async () => {
    const { telegram, call } = await bareTelegram();
    telegram.stub();
    for (const [[method, body]] of REFUSED) expect(await call(method, body)).toMatchObject({ ok: true });
    telegram.verify();
  });
});

describe("an edit", () => {
  const NOT_MODIFIED = expect.stringMatching(/^message is not modified: specified new message content/);
  const reply_markup = keys({ callback_data: "go" });

  async function withSent(method, body) {
    const strict = await strictTelegram();
    const { message_id } = [(await strict.call(method, { chat_id: 7, ...body })).result].flat()[0];
    return (edit, fields) => strict.outcome(`editMessage${edit}`, { message_id, ...fields });
  }

  test.each([
    ["Text", { text: "<b>hi</b>", parse_mode: "HTML", reply_markup }, NOT_MODIFIED],
    ["Text", { text: "*h**i* \n", parse_mode: "MarkdownV2", reply_markup }, NOT_MODIFIED],
    ["ReplyMarkup", { reply_markup: keys({ callback_data: "go", hide: false }) }, NOT_MODIFIED],
    ["Text", { text: "hi", reply_markup }, "ok"],
    ["Text", { text: "<b>hi</b>", parse_mode: "HTML" }, "ok"],
    ["ReplyMarkup", { reply_markup: keys({ callback_data: "stop" }) }, "ok"],
    ["ReplyMarkup", { reply_markup, chat_id: 8 }, "ok"],
    ["Caption", { caption: "new" }, "there is no caption in the message to edit"],
  ])("of a text is judged by what the user would see: %s %j", async (part, fields, wanted) => {
    const edit = await withSent("sendMessage", { text: "<b>hi</b>", parse_mode: "HTML", reply_markup });
    expect(await edit(part, fields)).toEqual(wanted);
  });

  test.each([
    ["Caption", { caption: "tea" }, NOT_MODIFIED],
    ["Media", { media: photo({ caption: "tea" }) }, NOT_MODIFIED],
    ["ReplyMarkup", { reply_markup: { inline_keyboard: [] } }, NOT_MODIFIED],
    ["Caption", {}, "ok"],
    ["Media", { media: photo({ caption: "tea", media: "file-2" }) }, "ok"],
    ["Text", { text: "new" }, "there is no text in the message to edit"],
  ])("of a photo, alone or in an album: %s %j", async (part, fields, wanted) => {
    const alone = await withSent("sendPhoto", { photo: "file-1", caption: "tea" });
    const inAlbum = await withSent(...album(photo({ caption: "tea" }), photo()));
    expect([await alone(part, fields), await inAlbum(part, fields)]).toEqual([wanted, wanted]);
  });

  test("to a file at an address may bring a new one each time", async () => {
    const edit = await withSent("sendPhoto", { photo: "https://shop.example/random" });
    expect(await edit("Media", { media: photo({ media: "https://shop.example/random" }) })).toBe("ok");
  });

  test("is compared with the last edit, also of an inline message", async () => {
    const { outcome } = await strictTelegram();
    const to = (text) => outcome("editMessageText", { chat_id: undefined, inline_message_id: "a", text });
    expect([await to("1"), await to("2"), await to("1"), await to("1")]).toEqual([
      "ok",
      "ok",
      "ok",
      NOT_MODIFIED,
    ]);
  });

  test("that a second press repeats changes nothing", async () => {
    const { outcome, push } = await strictTelegram();
    const pressAndClear = async () => {
      await push(updates.buttonPress("go", { from: { id: 7 }, message: { message_id: 3 } }));
      return outcome("editMessageReplyMarkup", { message_id: 3 });
    };
    expect([await pressAndClear(), await pressAndClear()]).toEqual(["ok", NOT_MODIFIED]);
  });

  test("is compared with the message of a press", async () => {
    const { outcome, push } = await strictTelegram();
    const message = { message_id: 3, text: "Menu", reply_markup };
    await push(updates.buttonPress("go", { from: { id: 7 }, message }));
    expect(await outcome("editMessageText", message)).toEqual(NOT_MODIFIED);
  });
});

describe("a query", () => {
  const TOO_OLD = "query is too old and response timeout expired or query ID is invalid";

  test.each([
    ["answerCallbackQuery", "callback_query_id"],
    ["answerInlineQuery", "inline_query_id"],
    ["answerShippingQuery", "shipping_query_id"],
    ["answerPreCheckoutQuery", "pre_checkout_query_id"],
  ])("takes one %s, even of two at once", async (method, field) => {
    const { outcome } = await strictTelegram();
    const outcomes = await Promise.all(
      ["1", "1", "2"].map((id) => outcome(method, { [field]: id, ok: true })),
    );
    expect(outcomes.sort()).toEqual(["ok", "ok", TOO_OLD]);
  });

  test("may be answered again after a failure", async () => {
    const { telegram, outcome } = await strictTelegram();
    const answer = () => outcome("answerCallbackQuery", { callback_query_id: "1" });
    telegram.expect("answerCallbackQuery", floodWait(1));
    telegram.expect("answerCallbackQuery", faults.reset());
    await answer();
    await expect(answer()).rejects.toThrow("fetch failed");
    expect(await answer()).toBe("ok");
    telegram.verify();
  });

  test("is new in a new update, whatever its id, but not in the same update again", async () => {
    const { outcome, push } = await strictTelegram();
    const answer = async (update_id) => {
      await push(updates.buttonPress("go", { id: "1", update_id }));
      return outcome("answerCallbackQuery", { callback_query_id: "1" });
    };
    expect([await answer(1), await answer(2), await answer(2)]).toEqual(["ok", "ok", TOO_OLD]);
  });
});

describe("a refusal", () => {
  test("fails verify although the bot caught it, and says which call and why", async () => {
    const { telegram } = await strictTelegram();
    const bot = observedBot(telegram);
    bot.on("message", (context) =>
      context.reply("It costs 1.50", { parse_mode: "MarkdownV2" }).catch(() => {}),
    );
    bot.start();

    expect(await telegram.pushUpdate(updates.text("hi"))).toMatchObject({ outcome: "handled" });
    expect(() => telegram.verify()).toThrow(
      [
        `- Telegram would refuse sendMessage: Bad Request: ${reserved(".")}`,
        '  It is near "It costs 1.50".',
        "  The call: { chat_id: 1001, text: 'It costs 1.50', parse_mode: 'MarkdownV2' }",
      ].join("\n"),
    );
  });

  test("that the test scripted as a 400 passes verify", async () => {
    const { telegram, outcome } = await strictTelegram();
    telegram.expect("sendMessage", () => telegramError(400, "Bad Request: as scripted"));
    expect(await outcome(...html("<br>"))).toBe("as scripted");
    telegram.verify();
  });

  test.each([[{ message_id: 1 }], [floodWait(1)], [faults.reset()]])("is not hidden by %j", async (reply) => {
    const { telegram, outcome } = await strictTelegram();
    telegram.expect("sendMessage", reply);
    expect(await outcome(...message(""))).toBe("message text is empty");
    expect(() => telegram.verify()).toThrow("Telegram would refuse sendMessage");
  });

  test("comes for a call with no stub too, and verify escapes the text that it quotes", async () => {
    const { telegram, call } = await bareTelegram({ strict: true });
    expect((await call(...html("<\u001b[2J>"))).description).toContain("Unsupported start tag");
    expect(() => telegram.verify()).toThrow(/start tag "\\u001b\[2j".*No stub matched/s);
  });
});
