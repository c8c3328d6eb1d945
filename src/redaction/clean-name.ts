import { limits } from "../util/limits.js";
import { cut, printable } from "../util/text.js";
import { redact, secretsRevision } from "./secrets.js";

/** Our copies of the names that needed no change. `traced()` brings the same few on every update. */
const known = new Map<string, string>();
let revision = 0;

/** Makes text fit to be a label or a span name. The result is a copy, so it is safe to keep. */
export function cleanName(name: string): string {
  if (revision !== secretsRevision()) {
    revision = secretsRevision();
    known.clear();
  }
  return known.get(name) ?? cleanAnew(name);
}

function cleanAnew(name: string): string {
  const clean = cut(printable(cut(redact(name), limits.nameLength + 1)), limits.nameLength);
  // Names that were only registered must not keep out those in use.
  if (known.size >= limits.rememberedNames) known.clear();
  if (clean === name) known.set(clean, clean);
  return clean;
}
