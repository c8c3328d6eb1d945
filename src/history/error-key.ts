import { limits } from "../util/limits.js";
import { LruMap } from "../util/lru-map.js";
import type { ErrorKey } from "./entry.js";

/** Keys are stored, so any change to how they are made needs a new version, and a migration of the groups. */
export const KEY_VERSION = 1;

const QUOTED = /"[^"]*"?|`[^`]*`?|«[^»]*»?|“[^”]*”?|‘[^’]*’|(?<![\p{L}\p{N}])'[^']*'?/gu;
const WORD = /[\p{L}\p{N}_.:/@+=-]+/gu;
/** A number, an id, a name with an at sign, or a link. */
const VARIABLE = /\p{N}|@|:\/\//u;

/** `place` lists what tells where an error comes from. It must hold no line number, and no user's text. */
export function keyOf(bot: string, place: readonly (string | undefined)[], message: string): ErrorKey {
  return {
    version: KEY_VERSION,
    place: digest([bot, ...place].join("\n")),
    message: digest(gistOf(message)),
  };
}

/** The message less its numbers, ids and quotes. */
export function gistOf(message: string): string {
  return message
    .replace(QUOTED, "#")
    .replace(WORD, (word) => (VARIABLE.test(word) ? "#" : word))
    .replace(/#(?:[\s,;]*#)+/g, "#")
    .replace(/\s+/g, " ")
    .trim();
}

/**
 * The group of a key, given the messages that have a group at its place. Once the place has its few, every
 * other message shares one group, since it may be a user's text. `admitted` says that it joins those few.
 */
export function groupOf(key: ErrorKey, messages: readonly string[]): { id: string; admitted: boolean } {
  const isKnown = messages.includes(key.message);
  const admitted = !isKnown && messages.length < limits.messagesOfPlace;
  return { id: digest(`${key.place} ${isKnown || admitted ? key.message : "rest"}`).slice(0, 8), admitted };
}

/** `groupOf` for one process, which remembers the messages of its latest places. */
export class GroupIds {
  readonly #messages: LruMap<string, string[]>;

  constructor(places: number) {
    this.#messages = new LruMap(places);
  }

  of(key: ErrorKey): string {
    const messages = this.#messages.get(key.place) ?? [];
    const { id, admitted } = groupOf(key, messages);
    if (admitted) this.#messages.set(key.place, [...messages, key.message]);
    return id;
  }
}

/** Sixteen hex digits of two FNV-1a hashes. Nothing rests on their being hard to forge, and `node:crypto` is slow to load. */
function digest(text: string): string {
  let [one, other] = [0x811c9dc5, 0x9e3779b9];
  for (let index = 0; index < text.length; index++) {
    one = Math.imul(one ^ text.charCodeAt(index), 0x01000193);
    other = Math.imul(other ^ text.charCodeAt(index) ^ (one >>> 16), 0x01000193);
  }
  return [one, other].map((half) => (half >>> 0).toString(16).padStart(8, "0")).join("");
}
