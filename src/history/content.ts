import { maskedCopy } from "../redaction/masked-copy.js";
import { MASK } from "../redaction/secrets.js";
import { limits } from "../util/limits.js";
import { cut } from "../util/text.js";
import { asString, hasMethods, isObject, read } from "../util/values.js";

/** Stands for an upload, whose bytes are never kept. */
export const FILE = "[file]";

const FILE_FIELD =
  /^(?:photo|video|audio|document|animation|voice|video_note|sticker|thumb(?:nail)?|media|cover)$/;

/** `value` as it is now, as JSON with secrets masked. `undefined` if it is too large or cannot be read. */
export function snapshot(value: unknown): string | undefined {
  return serialise(value, () => false);
}

/** The same for the parameters of a call. Each framework has its own classes for an upload, so the field tells. */
export function snapshotPayload(method: string, payload: unknown): string | undefined {
  // The address of a webhook often holds a secret that nobody has told us of.
  const safe = /^setWebhook$/i.test(method) && isObject(payload) ? { ...payload, url: MASK } : payload;
  const isInputMedia = (value: object): boolean => "type" in value && "media" in value;
  return serialise(
    safe,
    (key, value) => FILE_FIELD.test(key) && !Array.isArray(value) && !isInputMedia(value),
  );
}

function serialise(root: unknown, isUpload: (key: string, value: object) => boolean): string | undefined {
  let room: number = limits.contentLength;
  const replace = (key: string, value: unknown): unknown => {
    room -= key.length + (asString(value)?.length ?? 0) + 4;
    if (room < 0) throw new RangeError("too large");
    if (typeof value === "bigint") return Number(value);
    if (typeof value !== "object" || value === null) return value;
    return isBinary(value) || isUpload(key, value) ? FILE : value;
  };
  try {
    return JSON.stringify(maskedCopy(root, { depth: limits.contentDepth, whole: true, replace }));
  } catch {
    return undefined;
  }
}

function isBinary(value: object): boolean {
  return ArrayBuffer.isView(value) || value instanceof Blob || hasMethods(value, "pipe");
}

const WORDS = [
  "text",
  "caption",
  "data",
  "query",
  "sticker.emoji",
  "dice.emoji",
  "document.file_name",
  "poll.question",
];

/** The words of an update, for a line in a list. */
export function previewOf(content: string): string | undefined {
  const update: unknown = JSON.parse(content);
  const body = isObject(update) ? Object.values(update).find(isObject) : undefined;
  const words = WORDS.map((path) => asString(path.split(".").reduce(read, body))).find(Boolean);
  return words && cut(words.replace(/\s+/g, " ").trim(), 120);
}
