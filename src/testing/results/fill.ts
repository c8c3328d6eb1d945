import type { Sample } from "../../telegram/schema.js";
import type { Body } from "../body.js";
import { flagOf, isRecord, textOf } from "../parameters.js";
import { chatOf, mediaOf, nextId, nowInSeconds, totalOf, userOf } from "../updates.js";

/** Values for the fields that a call does not give. The first pattern that fits a field's name counts. */
const GUESSES: readonly [RegExp, (body: Body) => unknown][] = [
  [/^(?:user|creator)$/, (body) => userOf(body.user_id ? { id: Number(body.user_id) } : {})],
  [/^chat$/, () => chatOf()],
  [/^user_chat_id$/, () => chatOf().id],
  [/^photo$/, () => mediaOf("photo")?.photo],
  [/^date$/, nowInSeconds],
  [/^expiration_date$/, () => nowInSeconds() + 86_400],
  [/^total_amount$/, totalOf],
  [/^(?:width|height)$/, () => 512],
  [/^length$/, () => 240],
  [/^duration$/, () => 3],
  [/^(?:value|max_reaction_count)$/, () => 1],
  [/^icon_color$/, () => 0x6fb9f0],
  [/^emoji$/, () => "🎲"],
  [/^sticker_type$/, () => "regular"],
  [/^(?:is_enabled|allows_revoting)$/, () => true],
  [/^invite_link$/, () => `https://t.me/+invite${nextId()}`],
  [/^title$/, () => "Test"],
  [/^(?:id|\w*(?:message|thread|file|unique)_id)$/, nextId],
];

/** Gives each field of `sample` the call's parameter of that name, or else a guess. */
export function fill(sample: Sample | undefined, body: Body): Body {
  const fields = Object.entries(isRecord(sample) ? sample : {}).map(([key, blank]) => {
    const name = key.replace("?", "");
    const given = typeof blank === "object" ? undefined : body[name];
    if (given === undefined && name !== key) return [name, undefined];
    const value = given ?? GUESSES.find(([names]) => names.test(name))?.[1](body);
    if (value === undefined) return [name, isRecord(blank) ? fill(blank as Sample, body) : blank];
    const read = { string: textOf, number: Number, boolean: flagOf }[typeof blank as "string"];
    return [name, read ? read(value) : value];
  });
  return Object.fromEntries(fields);
}
