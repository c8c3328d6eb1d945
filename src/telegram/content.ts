import type { Method } from "./methods.js";
import { textParameter } from "./parameters.js";

/** The parameters that tell one message from another. A file counts where it is given by its id or URL. */
const TELLING = [
  ...["text", "caption", "question", "title", "message_id", "message_thread_id"],
  ...["photo", "video", "animation", "audio", "voice", "document", "sticker"],
];

/** A number that two calls share if they send the same thing. It keeps none of the text. */
export function contentDigest(method: Method, payload: unknown): number | undefined {
  const parts = TELLING.map((name) => textParameter(payload, name));
  // With only a thread in common, they may be any two uploads.
  if (parts.every((part, index) => part === "" || TELLING[index] === "message_thread_id")) return undefined;
  const text = [method.key, ...parts].join("\0");
  let digest = 0;
  for (let index = 0; index < text.length; index++)
    digest = (Math.imul(digest, 65_599) + text.charCodeAt(index)) | 0;
  return digest;
}
