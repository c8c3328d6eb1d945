import { updates } from "gramscope/testing";
import { expect, test } from "vitest";
import { bareTelegram } from "./support.js";

async function answering(options = {}) {
  const { telegram, call } = await bareTelegram(options);
  telegram.stub();
  return { telegram, result: async (method, body) => (await call(method, { chat_id: 7, ...body })).result };
}

const BOLD = [{ type: "bold", offset: 0, length: 1 }];
const photo = { type: "photo", media: "file-1" };

test.each([
  ["sendMessage", { text: "<b>x</b>", parse_mode: "HTML" }, { text: "x", entities: BOLD }],
  ["sendmessage", { text: "x", entities: BOLD }, { text: "x", entities: BOLD }],
  ["sendMessage", { text: "<br>", parse_mode: "HTML" }, { text: "<br>" }],
  [
    "sendMessage",
    { text: 5, message_thread_id: 9 },
    { text: "5", message_thread_id: 9, is_topic_message: true },
  ],
  ["sendMessage", { text: "x", chat_id: "@news" }, { chat: { username: "news" } }],
  ["sendPhoto", { caption: "*x*", parse_mode: "Markdown" }, { caption: "x", caption_entities: BOLD }],
  ["sendAnimation", {}, { animation: { duration: 3 }, document: { mime_type: "video/mp4" } }],
  ["sendLivePhoto", {}, { live_photo: { duration: 3 }, photo: [{ width: 512 }] }],
  ["sendPoll", { question: "q" }, { poll: { is_anonymous: true, allows_multiple_answers: false } }],
  ["editMessageLiveLocation", { message_id: "3", latitude: 1 }, { message_id: 3, location: { latitude: 1 } }],
  [
    "sendInvoice",
    { title: "Tea", description: "A tin", currency: "EUR", prices: [{ amount: 450 }, { amount: -50 }] },
    {
      invoice: {
        title: "Tea",
        description: "A tin",
        start_parameter: "",
        currency: "EUR",
        total_amount: 400,
      },
      reply_markup: { inline_keyboard: [[{ pay: true }]] },
    },
  ],
  [
    "sendSticker",
    { chat_id: -5, ephemeral_message_parameters: { receiver_user_id: 7 } },
    { message_id: 0, ephemeral_message_id: expect.any(Number), receiver_user: { id: 7 } },
  ],
  [
    "sendRichMessage",
    { rich_message: { blocks: [{ type: "photo", photo }], is_rtl: true } },
    { rich_message: { blocks: [{ type: "photo", photo: [{ width: 512 }] }], is_rtl: true } },
  ],
  [
    "editMessageText",
    { message_id: 3, rich_message: { markdown: "Hi" } },
    { rich_message: { blocks: [{ type: "paragraph", text: "Hi" }] } },
  ],
  ["sendDice", {}, { dice: { emoji: "🎲", value: 1 } }],
  [
    "sendVenue",
    { latitude: 1, longitude: 2, title: "Shop" },
    { venue: { location: { latitude: 1 }, title: "Shop" } },
  ],
  ["sendMessage", { text: "x", chat_id: "@tea_bot" }, { chat: { type: "private", username: "tea_bot" } }],
  ["getChat", { chat_id: -5 }, { id: -5, type: "supergroup", title: "Test group" }],
  ["getChatMember", { user_id: 8 }, { status: "member", user: { id: 8 } }],
  ["getFile", { file_id: "f" }, { file_id: "f", file_path: expect.any(String) }],
  ["createForumTopic", { name: "Tea" }, { name: "Tea", message_thread_id: expect.any(Number) }],
  [
    "createChatInviteLink",
    { member_limit: 3 },
    { member_limit: 3, creator: { is_bot: true }, invite_link: expect.stringContaining("t.me/+") },
  ],
  ["replaceManagedBotToken", { user_id: 42 }, expect.stringMatching(/^42:[\w-]{35}$/)],
])("%s %j gives what Telegram would", async (method, body, wanted) => {
  const { result } = await answering();
  expect({ result: await result(method, body) }).toMatchObject({ result: wanted });
});

test("the messages of an album share its id and its topic", async () => {
  const { result } = await answering();
  const [first, second] = await result("sendMediaGroup", { media: [photo, photo], message_thread_id: 9 });
  expect(first.media_group_id).toMatch(/^\d+$/);
  expect(second).toMatchObject({ media_group_id: first.media_group_id, message_thread_id: 9 });
});

test("an edit gives the whole message, without what it replaced", async () => {
  const { result } = await answering();
  const reply_markup = { inline_keyboard: [[{ text: "Go", callback_data: "go" }]] };
  const sent = await result("sendVideo", { caption: "x", caption_entities: BOLD, reply_markup });
  const { message_id, video } = sent;

  const cleared = await result("editMessageReplyMarkup", { message_id });
  expect(cleared).toEqual({ ...sent, reply_markup: undefined, edit_date: expect.any(Number) });
  const renamed = await result("editMessageCaption", { message_id, caption: "y" });
  expect([renamed.video, renamed.caption, renamed.caption_entities]).toEqual([video, "y", undefined]);
  const replaced = await result("editMessageMedia", { message_id, media: photo });
  expect([replaced.photo.length, replaced.video, replaced.caption]).toEqual([1, undefined, undefined]);
});

test("a reply and a forward hold the message that they name", async () => {
  const { telegram, result } = await answering();
  const { message } = updates.text("hi", { from: { id: 7 } });
  const { message_id } = message;
  await telegram.pushUpdate({ message }, { wait: false });

  const reply = await result("sendMessage", { text: "x", reply_parameters: { message_id } });
  expect(reply.reply_to_message).toEqual(message);
  expect(await result("forwardMessage", { chat_id: 8, from_chat_id: 7, message_id })).toMatchObject({
    chat: { id: 8 },
    text: "hi",
    forward_origin: { type: "user", sender_user: { id: 7 } },
  });
});

test("the bot is the sender of its messages, and of a pressed one that names no other", async () => {
  const { telegram, result } = await answering({ me: { username: "shop_bot", can_join_groups: true } });
  const bot = { id: Number(telegram.botId), is_bot: true, first_name: "Test bot", username: "shop_bot" };
  await telegram.pushUpdate(updates.buttonPress("go"), { wait: false });
  await telegram.pushUpdate(updates.buttonPress("go", { message: { from: { id: 5 } } }), { wait: false });

  const pressed = (await result("getUpdates", {})).map(({ callback_query }) => callback_query.message.from);
  expect(pressed).toEqual([bot, { id: 5 }]);
  expect((await result("sendDice", {})).from).toEqual(bot);
});
