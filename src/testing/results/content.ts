// What a message holds, by the call that made it.

import type { Body } from "../body.js";
import { entitiesField, readText } from "../formatting/read-text.js";
import { tidy } from "../formatting/tidy.js";
import { flagOf, isRecord, listOf, recordOf, textOf } from "../parameters.js";
import { unlessRefused } from "../refusal.js";
import { fileOf, mediaOf, nextId, totalOf } from "../updates.js";

const place = ({ latitude, longitude }: Body): Body => ({ location: { latitude, longitude } });

/** The kinds that are not plain media, in lower case and without underscores. */
const CONTENT = new Map<string, (body: Body) => Body>([
  ["message", (body) => wordsOf(body, "text")],
  ["dice", ({ emoji = "🎲" }) => ({ dice: { emoji, value: 1 } })],
  ["location", place],
  [
    "venue",
    (body) => ({ ...place(body), venue: { ...place(body), title: body.title, address: body.address } }),
  ],
  [
    "contact",
    ({ phone_number, first_name, last_name }) => ({ contact: { phone_number, first_name, last_name } }),
  ],
  ["videonote", () => ({ video_note: { ...fileOf("voice"), length: 240 } })],
  ["livephoto", () => ({ live_photo: fileOf("video"), ...mediaOf("photo") })],
  ["poll", (body) => ({ poll: pollOf(body) })],
  ["invoice", (body) => ({ invoice: invoiceOf(body) })],
  [
    "richmessage",
    ({ rich_message }) => (rich_message ? { rich_message: richOf(recordOf(rich_message)) } : {}),
  ],
]);

/** The fields of a message of this kind. `source` is a call, or one item of its `media`. */
export function contentOf(kind: string, source: Body): Body {
  const own = mediaOf(kind) ?? CONTENT.get(kind.replaceAll("_", ""))?.(source);
  return { ...own, ...wordsOf(source, "caption") };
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

function invoiceOf(body: Body): Body {
  const { title, description, start_parameter = "", currency } = body;
  return { title, description, start_parameter, currency, total_amount: totalOf(body) };
}

/** Only Telegram's closed servers parse a rich message's markup, so it comes back as one paragraph. */
function richOf({ blocks, html, markdown, is_rtl }: Body): Body {
  const received = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(received);
    if (!isRecord(value)) return value;
    const kind = textOf(value.type).replace("voice_note", "voice");
    if (value.media) return mediaOf(kind)?.[kind];
    const copy = Object.fromEntries(Object.entries(value).map(([name, field]) => [name, received(field)]));
    if (kind === "list") copy.items = listOf(copy.items).map((item) => ({ label: "•", ...recordOf(item) }));
    return copy;
  };
  return { blocks: received(blocks ?? [{ type: "paragraph", text: textOf(html ?? markdown) }]), is_rtl };
}

function pollOf(body: Body): Body {
  const { type = "regular", is_anonymous = true } = body;
  return {
    id: String(nextId()),
    ...wordsOf(body, "question", "question_parse_mode"),
    options: listOf(body.options).map((option) => ({
      ...wordsOf(isRecord(option) ? option : { text: option }, "text", "text_parse_mode"),
      voter_count: 0,
    })),
    type,
    total_voter_count: 0,
    is_closed: flagOf(body.is_closed),
    is_anonymous: flagOf(is_anonymous),
    allows_multiple_answers: flagOf(body.allows_multiple_answers),
  };
}
