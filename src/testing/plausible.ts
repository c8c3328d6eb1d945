import { asNumber, read } from "../util/values.js";
import type { Body } from "./body.js";
import type { BotUser } from "./update-types.js";
import { chatOf, mediaOf, nextId, nowInSeconds } from "./updates.js";

const SENDS_NO_MESSAGE = /^send(?:ChatAction|Gift|\w*Draft|ChatJoinRequestWebApp)$/;
const RETURNS_MESSAGE = /^(?:send|editMessage|forwardMessage$|stopMessageLiveLocation$|setGameScore$)/;
/** Methods whose result depends on what Telegram knows, so that no guess would be plausible. */
const RETURNS_DATA =
  /^(?:get|create|export|upload|post|repost|save|stopPoll$|answer(?:WebApp|Guest)Query$|send(?:Invoice|Game|PaidMedia|Checklist)$|(?:edit|revoke)\w*Link$|editStory$)/;

const place = ({ latitude, longitude }: Body): Body => ({ location: { latitude, longitude } });

/** What a message that is neither text nor media holds, by the lower-case rest of its method's name. */
const CONTENT = new Map<string, (body: Body) => Body>([
  ["dice", ({ emoji = "🎲" }) => ({ dice: { emoji, value: 1 } })],
  ["location", place],
  [
    "venue",
    (body) => ({ ...place(body), venue: { ...place(body), title: body.title, address: body.address } }),
  ],
  ["contact", ({ phone_number, first_name }) => ({ contact: { phone_number, first_name } })],
  ["videonote", () => ({ video_note: { ...(read(mediaOf("voice"), "voice") as Body), length: 240 } })],
  [
    "poll",
    ({ question, options, type = "regular" }) => {
      const answers = listOf(options).map((option) => ({
        text: read(option, "text") ?? option,
        voter_count: 0,
      }));
      return {
        poll: {
          id: String(nextId()),
          question,
          options: answers,
          type,
          total_voter_count: 0,
          is_closed: false,
        },
      };
    },
  ],
]);

/** What Telegram would answer if the call succeeded, or `undefined` where only the test can know. */
export function plausibleResult(method: string, body: Body, me: BotUser): unknown {
  if (method === "sendMediaGroup") {
    return listOf(body.media).map((item) =>
      messageFor(String(read(item, "type")), { chat_id: body.chat_id, caption: read(item, "caption") }, me),
    );
  }
  if (method === "copyMessage") return { message_id: nextId() };
  if (/^(?:copy|forward)Messages$/.test(method)) {
    return listOf(body.message_ids).map(() => ({ message_id: nextId() }));
  }
  if (RETURNS_DATA.test(method)) return undefined;
  if (!RETURNS_MESSAGE.test(method) || SENDS_NO_MESSAGE.test(method) || body.inline_message_id) return true;

  const message = messageFor(method.replace(/^send/, "").toLowerCase(), body, me);
  const isEdit = !/^(?:send|forward)/.test(method);
  return isEdit ? { ...message, message_id: body.message_id, edit_date: message.date } : message;
}

function messageFor(kind: string, body: Body, me: BotUser): Body {
  const { chat_id, text, caption, reply_markup } = body;
  return {
    message_id: nextId(),
    date: nowInSeconds(),
    from: me,
    chat: chatOf({ id: asNumber(Number(chat_id)) ?? -1 }),
    text,
    caption,
    // Telegram echoes only inline keyboards.
    reply_markup: read(reply_markup, "inline_keyboard") ? reply_markup : undefined,
    ...(mediaOf(kind) ?? CONTENT.get(kind)?.(body)),
  };
}

function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}
