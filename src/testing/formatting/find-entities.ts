import type { TextEntity } from "../update-types.js";
import { disjoint } from "./entities.js";
import { findAddresses } from "./find-addresses.js";

const WORD = "\\p{L}\\p{N}_";
/** What a hashtag may hold: also a middle dot, a non-joiner, and Sinhala with its marks. */
const TAG = "\\p{L}\\p{Nd}_\\u00b7\\u0d80-\\u0dff\\u200c";
const USERNAME = "@\\w{3,32}";

const PATTERNS = Object.entries({
  // A slash or an angle bracket on either side makes it a path or a tag.
  bot_command: `(?<![${WORD}/<>])/\\w{1,64}(?:${USERNAME}|(?!@))(?![${WORD}/<>])`,
  // The few usernames of three letters are Telegram's own inline bots and the like.
  mention: `(?<![${WORD}])@(?:\\w{4,32}|[gG][iI][fF]|[nN][fF][tT]|[pP][iI][cC]|[uU][fF][cC]|[vV][iI][dD])(?![${WORD}])`,
  hashtag: `(?<![${TAG}])#(?=[${TAG}]{0,255}\\p{L})(?![${TAG}]*(?:${USERNAME})?#)[${TAG}]{1,256}(?:${USERNAME})?`,
  cashtag: `(?<![${TAG}$])\\$(?:1INCH|[A-Z]{1,8})(?:${USERNAME})?(?![${TAG}$])`,
}).map(([type, pattern]) => ({ type: type as TextEntity["type"], pattern: new RegExp(pattern, "gu") }));

/** What Telegram marks in any text by itself: commands, mentions, tags, links and email addresses. */
export function findEntities(text: string): TextEntity[] {
  const words = PATTERNS.flatMap(({ type, pattern }) =>
    Array.from(text.matchAll(pattern), (match) => ({ type, offset: match.index, length: match[0].length })),
  );
  return disjoint([...words, ...findAddresses(text)]);
}
