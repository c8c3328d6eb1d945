import { createHash } from "node:crypto";
import { redactError } from "../../../redaction/redact-error.js";
import { framesOf } from "../../../util/stack.js";
import { cutBytes } from "../../../util/text.js";
import { fingerprintOf } from "../../shared/fingerprint.js";
import type { ErrorView } from "../protocol.js";
import { textBytes } from "./sizes.js";

/** An error as plain text, which holds nothing of the code that threw it. */
export interface KeptError {
  /** The id of its fault. */
  readonly fault: string;
  readonly line: string | undefined;
  /** `TypeError: x is not a function` */
  readonly headline: string;
  /** The JSON of its `ErrorView`s: one flat string is the smallest form, and its size is known. */
  readonly chain: string;
}

const FRAMES = 20;
const FRAME_BYTES = 300;
const HEADLINE_BYTES = 300;
/** Causes past this much are left out. */
const CHAIN_LENGTH = 20_000;

export function keepError(bot: string, thrown: unknown): KeptError {
  const copy = redactError(thrown);
  const fingerprint = fingerprintOf(thrown, copy);
  const views = withCauses(copy).map(viewOf);
  while (views.length > 1 && JSON.stringify(views).length > CHAIN_LENGTH) views.pop();
  return {
    fault: createHash("sha256")
      .update([bot, ...fingerprint].join("\n"))
      .digest("hex")
      .slice(0, 12),
    line: fingerprint.slice(1).find((part) => /:\d+$/.test(part)),
    headline: cutBytes(copy.message === "" ? copy.name : `${copy.name}: ${copy.message}`, HEADLINE_BYTES),
    chain: JSON.stringify(views),
  };
}

export function chainOf(error: KeptError): ErrorView[] {
  return JSON.parse(error.chain);
}

export function errorBytes(error: KeptError): number {
  return 200 + textBytes(error.line) + textBytes(error.headline) + textBytes(error.chain);
}

/** A redacted copy has no cycles and few causes. */
function withCauses(error: Error): Error[] {
  const { cause, errors = [] } = error as { cause?: Error; errors?: Error[] };
  return [error, ...[...(cause ? [cause] : []), ...errors].flatMap(withCauses)];
}

function viewOf(error: Error): ErrorView {
  const frames = framesOf(error)
    .slice(0, FRAMES)
    .map((frame) => ({
      text: cutBytes(frame.text.trim(), FRAME_BYTES),
      own: frame.place !== undefined && frame.package === undefined && !frame.builtIn,
    }));
  return { type: error.name, message: error.message, frames };
}
