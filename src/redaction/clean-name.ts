import { limits } from "../util/limits.js";
import { cut, printable } from "../util/text.js";
import { redact } from "./secrets.js";

/** Makes text fit to be a label or a span name. */
export function cleanName(name: string): string {
  return cut(printable(cut(redact(name), limits.nameLength + 1)), limits.nameLength);
}
