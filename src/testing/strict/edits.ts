import { isDeepStrictEqual } from "node:util";
import type { Body } from "../body.js";
import { readText } from "../formatting/read-text.js";
import { tidy } from "../formatting/tidy.js";
import { schemaOf, takes } from "../methods.js";
import { flagOf, isRecord, listOf, recordOf, structureOf, textOf } from "../parameters.js";
import { Refusal, unlessRefused } from "../refusal.js";
import { messageKey } from "../results/messages.js";
import { readMarkup } from "./keyboards.js";

/** The parts of a message that an edit can change. One that is not known is undefined, and equals nothing. */
interface Content {
  words?: unknown;
  keyboard?: unknown;
  /** The id of its file, with its cover and the like. An upload or an address may bring a new one each time. */
  file?: string | undefined;
}

interface Known extends Content {
  /** Where its words are, if the bot sent it. */
  field?: "text" | "caption";
}

/** Parameters that the server still reads, and the manual has dropped. */
const OLD = ["disable_web_page_preview", "reply_to_message_id", "allow_sending_without_reply"];
const SENDS_MEDIA = /^send(photo|video|animation|audio|document|voice)$/;

/** Knows what the bot's messages show, and refuses an edit that does not fit one or changes nothing. */
export class Edits {
  readonly #messages = new Map<string, Known>();

  /** A press tells of a message that the bot sent before the test. What the bot has done since counts for more. */
  pushed({ callback_query: press }: Body): void {
    const message = isRecord(press) ? press.message : undefined;
    if (!isRecord(message) || this.#messages.has(messageKey(message))) return;
    this.#messages.set(messageKey(message), {
      words: unlessRefused(() => wordsOf(message, message.caption === undefined ? "text" : "caption")),
      // It bears a button, so a keyboard that the test left out is unknown, not absent.
      keyboard: message.reply_markup && unlessRefused(() => keyboardOf(message)),
    });
  }

  check(method: string, body: Body): void {
    const name = method.toLowerCase();
    const known = this.#messages.get(messageKey(body));
    const edit = known && editOf(name, body);
    if (!known || !edit) return;
    if (name === "editmessagetext" && known.field === "caption" && !body.rich_message) {
      throw new Refusal("There is no text in the message to edit", "Use editMessageCaption for media.");
    }
    if (name === "editmessagecaption" && known.field === "text") {
      throw new Refusal("There is no caption in the message to edit", "Use editMessageText for text.");
    }
    const same = ([part, value]: [string, unknown]): boolean =>
      value !== undefined && isDeepStrictEqual(value, known[part as keyof Content]);
    // A parameter that we do not know may be the change.
    const knowsAll = Object.keys(body).every(
      (parameter) => takes(schemaOf(name), parameter) || OLD.includes(parameter),
    );
    if (knowsAll && Object.entries(edit).every(same)) {
      throw new Refusal(
        "Message is not modified: specified new message content and reply markup are exactly the same as a " +
          "current content and reply markup of the message",
      );
    }
  }

  succeeded(method: string, body: Body, result: unknown): void {
    const name = method.toLowerCase();
    const key = messageKey(body);
    const edit = editOf(name, body);
    if (edit) {
      const field = name === "editmessagemedia" && { field: "caption" as const };
      this.#messages.set(key, {
        ...this.#messages.get(key),
        ...edit,
        ...field,
        ...(body.rich_message ? { field: undefined } : {}),
      });
    } else if (/^(?:editmessage|stop|setgamescore$|deletemessage$)/.test(name)) {
      this.#messages.delete(key);
    } else if (/^(?:send|copymessage$)/.test(name)) {
      const sent = sentBy(name, body);
      for (const [index, message] of [result].flat().entries()) {
        if (!isRecord(message) || message.message_id === undefined) continue;
        this.#messages.set(messageKey({ ...body, message_id: message.message_id }), sent[index] ?? {});
      }
    }
  }
}

/** What a call that sends puts in each of its messages. */
function sentBy(name: string, body: Body): Known[] {
  if (name === "sendmediagroup") {
    return listOf(body.media).map((item) => ({ field: "caption", ...mediaOf(item), keyboard: [] }));
  }
  const keyboard = unlessRefused(() => keyboardOf(body));
  if (name === "sendmessage") return [{ field: "text", words: wordsOf(body, "text"), keyboard }];
  const kind = SENDS_MEDIA.exec(name)?.[1];
  if (!kind) return [{ keyboard }];
  return [{ field: "caption", ...mediaOf({ ...body, [kind]: undefined, media: body[kind] }), keyboard }];
}

/** The parts that an edit sets. Every edit sets the keyboard: to none, if it names none. */
function editOf(name: string, body: Body): Content | undefined {
  switch (name) {
    case "editmessagetext":
      return { words: body.rich_message ?? wordsOf(body, "text"), keyboard: keyboardOf(body) };
    case "editmessagecaption":
      return { words: wordsOf(body, "caption"), keyboard: keyboardOf(body) };
    case "editmessagemedia":
      return { ...mediaOf(structureOf(body.media)), keyboard: keyboardOf(body) };
    case "editmessagereplymarkup":
      return { keyboard: keyboardOf(body) };
    default:
      return undefined;
  }
}

function mediaOf(item: unknown): Content {
  if (!isRecord(item)) return {};
  const { type, caption, caption_entities, show_caption_above_media, has_spoiler, ...rest } = item;
  const fields = Object.entries(rest).filter(([name, value]) => {
    return value !== undefined && !takes(schemaOf("sendMessage"), name) && !OLD.includes(name);
  });
  const words = wordsOf(item, "caption");
  if (fields.some(([, value]) => isRecord(value) || textOf(value).includes("/")))
    return { words, file: undefined };
  return {
    words,
    file: textOf([flagOf(has_spoiler), fields.map(([name, value]) => [name, textOf(value)]).sort()]),
  };
}

function wordsOf(holder: Body, field: "text" | "caption"): unknown {
  return {
    ...tidy(readText(holder, field)),
    preview: structureOf(holder.link_preview_options) ?? flagOf(holder.disable_web_page_preview),
    above: flagOf(holder.show_caption_above_media),
  };
}

function keyboardOf({ reply_markup }: Body): unknown {
  const { kind, rows } = readMarkup(reply_markup);
  const { inline_keyboard, ...others } = recordOf(reply_markup);
  return kind === "inline" ? [rows, others] : [];
}
