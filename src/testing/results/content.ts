// What a message holds, by the call that made it.

import type { Body } from "../body.js";
import { entitiesField, readText } from "../formatting/read-text.js";
import { tidy } from "../formatting/tidy.js";
import { schemaOf } from "../methods.js";
import { flagOf, isRecord, listOf, recordOf, textOf } from "../parameters.js";
import { unlessRefused } from "../refusal.js";
import { mediaOf } from "../updates.js";
import { fill } from "./fill.js";

/** What a sample cannot tell, for each kind in lower case and without underscores. */
const CONTENT = new Map<string, (body: Body, sample: Body) => Body | undefined>([
  ["message", (body) => wordsOf(body, "text")],
  ["richmessage", (body) => ({ rich_message: richOf(recordOf(body.rich_message)) })],
  ["livephoto", () => mediaOf("photo")],
  ["poll", (body, { poll }) => ({ poll: { ...recordOf(poll), ...pollOf(body) } })],
  ["checklist", (body) => ({ checklist: checklistOf(recordOf(body.checklist)) })],
  [
    "paidmedia",
    (body, { paid_media }) => ({
      paid_media: { ...recordOf(paid_media), paid_media: received(listOf(body.media).map(paidItem)) },
    }),
  ],
]);

/** The fields of a message of this kind. `source` is a call, or one item of its `media`. */
export function contentOf(kind: string, source: Body): Body {
  const name = kind.replaceAll("_", "");
  const sample = fill(schemaOf(`send${name}`).message, source);
  return {
    ...sample,
    ...(mediaOf(kind) ?? CONTENT.get(name)?.(source, sample)),
    ...wordsOf(source, "caption"),
  };
}

/** The text or caption as Telegram parses it. One that it would refuse comes back as it was sent. */
export function wordsOf(source: Body, field: string, modeField?: string): Body {
  const asSent = { text: textOf(source[field]), entities: [] };
  const { text, entities } =
    (asSent.text && unlessRefused(() => tidy(readText(source, field, modeField)))) || asSent;
  return {
    [field]: text || undefined,
    [entitiesField(field, modeField)]: entities.length > 0 ? entities : undefined,
  };
}

/** Only Telegram's closed servers parse a rich message's markup, so it comes back as one paragraph. */
function richOf({ blocks, html, markdown, is_rtl }: Body): Body {
  return { blocks: received(blocks ?? [{ type: "paragraph", text: textOf(html ?? markdown) }]), is_rtl };
}

/** Blocks as Telegram gives them back, with a file in place of each that was sent. */
function received(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(received);
  if (!isRecord(value)) return value;
  const kind = textOf(value.type).replace("voice_note", "voice");
  if (value.media) return contentOf(kind, value)[kind];
  const copy = Object.fromEntries(Object.entries(value).map(([name, field]) => [name, received(field)]));
  if (kind === "list") copy.items = listOf(copy.items).map((item) => ({ label: "•", ...recordOf(item) }));
  return copy;
}

function paidItem(item: unknown): Body {
  const { type } = recordOf(item);
  return { type, [textOf(type)]: item };
}

function checklistOf(given: Body): Body {
  const tasks = listOf(given.tasks).map(recordOf);
  return {
    ...wordsOf(given, "title"),
    tasks: tasks.map((task) => ({ id: task.id, text: wordsOf(task, "text").text })),
  };
}

function pollOf(body: Body): Body {
  return {
    ...wordsOf(body, "question", "question_parse_mode"),
    ...wordsOf(body, "explanation", "explanation_parse_mode"),
    ...wordsOf(body, "description", "description_parse_mode"),
    options: listOf(body.options).map((option, index) => ({
      persistent_id: String(index),
      ...wordsOf(isRecord(option) ? option : { text: option }, "text", "text_parse_mode"),
      voter_count: 0,
    })),
    type: body.type ?? "regular",
    is_anonymous: flagOf(body.is_anonymous ?? true),
  };
}
