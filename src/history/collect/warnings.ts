import type { WarningEvent } from "../../core/public.js";
import { limits } from "../../util/limits.js";
import { LruMap } from "../../util/lru-map.js";
import { keyOf } from "../error-key.js";
import type { Tally } from "../rollup.js";
import { warningEntry } from "./life.js";

type Words = NonNullable<Tally["warning"]>;

/** A roll-up outlasts `forget`, so what may be a user's id stays out of it. */
export function wordsOf(event: WarningEvent): Words {
  const { code, level, message, handler, updateId } = warningEntry(event);
  return { code, level, message: message.replace(/(?<![-\w])\d{7,}\b/g, "…"), handler, updateId };
}

/** Names a warning's roll-up. Wordings that differ only in figures are one, and no code can crowd out the others. */
export class WarningNames {
  readonly #wordings = new LruMap<string, Set<string>>(limits.warningCodes);

  of({ code, message, handler }: Words): string {
    const digest = keyOf(code, [handler, message.replace(/\d+/g, "0")], "").place;
    const known = this.#wordings.get(code) ?? new Set();
    this.#wordings.set(code, known);
    if (known.size < limits.wordingsOfWarning) known.add(digest);
    return known.has(digest) ? `${code} ${digest}` : code;
  }
}
