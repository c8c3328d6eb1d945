import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { describe, expect, test } from "vitest";
import { bareTelegram } from "./support.js";

const require = createRequire(import.meta.url);

// Binary, and with something that looks like the start of a boundary.
const data = Buffer.from([0, 255, 13, 10, 45, 45, 13, 10, 13, 10, 200]);
const reply_markup = { inline_keyboard: [[{ text: "1", callback_data: "2" }]] };
const options = { disable_notification: true, reply_markup };
const file = { filename: "año 1.bin", contentType: "application/octet-stream" };

function emitterLine(name) {
  return ({ token, apiRoot }) => {
    const loaded = require(name);
    const bot = new (loaded.TelegramBot ?? loaded.default ?? loaded)(token, { baseApiUrl: apiRoot });
    return {
      text: () => bot.sendMessage(7, "42", { ...options }),
      upload: () => bot.sendDocument(7, data, { caption: "true", ...options }, file),
    };
  };
}

const clients = {
  grammY({ token, apiRoot }) {
    const { Api, InputFile } = require("grammy");
    const api = new Api(token, { apiRoot });
    return {
      text: () => api.sendMessage(7, "42", options),
      upload: () => api.sendDocument(7, new InputFile(data, file.filename), { caption: "true", ...options }),
    };
  },
  Telegraf({ token, apiRoot }) {
    const api = new (require("telegraf").Telegram)(token, { apiRoot });
    const document = { source: data, filename: file.filename };
    return {
      text: () => api.sendMessage(7, "42", options),
      upload: () => api.sendDocument(7, document, { caption: "true", ...options }),
    };
  },
  GramIO({ token, apiRoot }) {
    const { api } = new (require("gramio").Bot)(token, { api: { baseURL: `${apiRoot}/bot` } });
    const document = new File([data], file.filename);
    return {
      text: () => api.sendMessage({ chat_id: 7, text: "42", ...options }),
      upload: () => api.sendDocument({ chat_id: 7, document, caption: "true", ...options }),
    };
  },
  "node-telegram-bot-api 2"({ token, apiRoot }) {
    const { Bot, InputFile } = require("node-telegram-bot-api");
    const { api } = new Bot(token, { apiRoot });
    const document = new InputFile(data, file);
    return {
      text: () => api.sendMessage({ chat_id: 7, text: "42", ...options }),
      upload: () => api.sendDocument({ chat_id: 7, document, caption: "true", ...options }),
    };
  },
  "node-telegram-bot-api 1": emitterLine("ntba-1"),
  "node-telegram-bot-api 0.6x": emitterLine("ntba-0"),
};

describe.each(Object.entries(clients))("from %s", (_, connect) => {
  test("a message and an upload have the same bodies as from any other", async () => {
    const { telegram } = await bareTelegram();
    telegram.stub();
    const client = connect(telegram);
    await client.text();
    await client.upload();

    const document = expect.objectContaining({ filename: file.filename, data });
    expect(telegram.calls).toEqual([
      { method: "sendMessage", body: { chat_id: 7, text: "42", ...options } },
      { method: "sendDocument", body: { chat_id: 7, document, caption: "true", ...options } },
    ]);
  });
});

test("an upload stands where a media group refers to it", async () => {
  const { Api, InputFile } = require("grammy");
  const { telegram } = await bareTelegram();
  telegram.stub();
  await new Api(telegram.token, { apiRoot: telegram.apiRoot }).sendMediaGroup(7, [
    { type: "photo", media: new InputFile(data, "a.png") },
    { type: "photo", media: "file-id" },
  ]);
  expect(telegram.calls[0].body).toEqual({
    chat_id: 7,
    media: [
      { type: "photo", media: expect.objectContaining({ filename: "a.png", data }) },
      { type: "photo", media: "file-id" },
    ],
  });
});

test("in a form, each text parameter of the Bot API stays text, and no other does", async () => {
  const types = readFileSync(require.resolve("@grammyjs/types").replace(/mod\.js$/, "methods.d.ts"), "utf8");
  const typesByName = new Map();
  for (const [, name, type] of types.matchAll(/^ {8}(\w+)\??: (.*);$/gm)) {
    typesByName.set(name, [...(typesByName.get(name) ?? []), type]);
  }
  const namesOf = (pattern) =>
    [...typesByName].filter(([, all]) => all.every((type) => pattern.test(type))).map(([name]) => name);
  const [texts, others] = [namesOf(/^string$/), namesOf(/^(?:number|boolean)\b|\[\]$/)];
  expect(Math.min(texts.length, others.length)).toBeGreaterThan(50);

  const { telegram, post } = await bareTelegram();
  await post("anything", { body: new URLSearchParams([...texts, ...others].map((name) => [name, "42"])) });
  const { body } = telegram.calls[0];
  expect(texts.filter((name) => body[name] !== "42")).toEqual([]);
  expect(others.filter((name) => body[name] !== 42)).toEqual([]);
});

test.each([
  ["application/json", "{", "JSON"],
  ["application/json", "[]", "not an object"],
  ["multipart/form-data", "x", "names no boundary"],
  [
    "multipart/form-data; boundary=b",
    '--b\r\ncontent-disposition: form-data; name="a"\r\n\r\n1',
    "ends early",
  ],
])("a broken %s body (%j) is refused, and fails verify", async (type, body, words) => {
  const { telegram, post } = await bareTelegram();
  expect((await post("sendMessage", { headers: { "content-type": type }, body })).status).toBe(400);
  expect(() => telegram.verify()).toThrow(words);
});
