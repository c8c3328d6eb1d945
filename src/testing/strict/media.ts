import { schema } from "../../telegram/schema.generated.js";
import type { Body } from "../body.js";
import type { FormattedText } from "../formatting/entities.js";
import { readText } from "../formatting/read-text.js";
import { booleanField, isRecord, stringField, structureOf } from "../parameters.js";
import { Refusal, within } from "../refusal.js";
import { checkCaption, LIMITS } from "./texts.js";

const MAX_ALBUM = 10;
/** An album that has one of these has nothing else. The values are the server's names for them. */
const UNMIXED = { audio: "Audio", document: "Document" };

interface Media {
  readonly type: string;
  readonly caption: FormattedText;
  readonly captionAbove: boolean;
}

/** The Bot API's manual asks for two items or more, but the server takes one. */
export function checkAlbum(body: Body): void {
  const list = mediaParameter(body, "Can't parse media JSON object");
  if (!Array.isArray(list)) throw new Refusal("Expected an Array of InputMedia");
  const items = list.map((item) => readMedia(item, true));
  for (const { caption } of items) checkCaption(caption, LIMITS.caption);

  if (items.length === 0) throw new Refusal("There are no messages to send");
  if (items.length > MAX_ALBUM) {
    const hint = `It has ${items.length} items, and the limit is ${MAX_ALBUM}.`;
    throw new Refusal("Too many messages to send as an album", hint);
  }
  if (new Set(items.map(({ captionAbove }) => captionAbove)).size > 1) {
    throw new Refusal("Parameter show_caption_above_media must be the same for all messages");
  }
  const types = new Set(items.map(({ type }) => type));
  for (const [type, name] of Object.entries(UNMIXED)) {
    if (types.has(type) && types.size > 1) throw new Refusal(`${name} can't be mixed with other media types`);
  }
}

export function checkEditedMedia(body: Body): void {
  const { caption } = readMedia(mediaParameter(body, "Can't parse input media JSON object"), false);
  checkCaption(caption, LIMITS.caption);
}

function mediaParameter(body: Body, notJson: string): unknown {
  const media = structureOf(body.media);
  if (media === undefined) throw new Refusal('Parameter "media" is required');
  if (typeof media === "string") throw new Refusal(notJson);
  return media;
}

function readMedia(item: unknown, inAlbum: boolean): Media {
  return within("Can't parse InputMedia:", () => {
    if (!isRecord(item)) throw new Refusal("expected an Object");
    const caption = readCaption(item);
    const type = stringField(item, "type");
    if (!item.media) throw new Refusal("media not found");
    if (!schema.mediaKinds.includes(type)) throw new Refusal(`type "${type}" is unsupported`);
    if (type === "animation" && inAlbum) throw new Refusal(`type "${type}" can't be used in sendMediaGroup`);
    const captionAbove = booleanField(item, "show_caption_above_media", false) && !(type in UNMIXED);
    return { type, caption, captionAbove };
  });
}

/** The caption of an object inside a call, whose fields must be of their own type. */
export function readCaption(item: Body): FormattedText {
  const caption = stringField(item, "caption", "");
  return readText({ ...item, caption, parse_mode: stringField(item, "parse_mode", "") }, "caption");
}
