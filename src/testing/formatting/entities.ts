import type { User } from "../update-types.js";

/** A stretch of text, in UTF-16 code units. */
export interface Range {
  offset: number;
  length: number;
}

/** What an entity says about its stretch. */
export interface Mark {
  type: string;
  url?: string;
  user?: User;
  language?: string;
  custom_emoji_id?: string;
  unix_time?: number;
  date_time_format?: string;
}

export type Entity = Mark & Range;

export interface FormattedText {
  text: string;
  entities: Entity[];
}

/** These may lie over each other, and are cut where any other entity begins or ends. */
export const STYLES = ["bold", "italic", "underline", "strikethrough", "spoiler"];
export const QUOTES = ["blockquote", "expandable_blockquote"];
/** No style applies inside these. */
const VERBATIM = ["pre", "code", "date_time"];

/** Of two entities over the same stretch, the earlier here is the outer. `*` stands for those found in plain text. */
const NESTING = [...QUOTES, ...VERBATIM, "text_link", "text_mention", "*", ...STYLES, "custom_emoji"];
const depthOf = ({ type }: Mark): number => NESTING.indexOf(NESTING.includes(type) ? type : "*");

export const endOf = ({ offset, length }: Range): number => offset + length;

export function sorted<E extends Entity>(entities: E[]): E[] {
  return entities.toSorted((a, b) => a.offset - b.offset || b.length - a.length || depthOf(a) - depthOf(b));
}

/** Of entities that overlap, keeps the first. */
export function disjoint<E extends Entity>(entities: E[]): E[] {
  let free = 0;
  return sorted(entities).filter((entity) => {
    if (entity.offset < free) return false;
    free = endOf(entity);
    return true;
  });
}

/** The entities that Telegram keeps of those that a bot gave and those that it `found` in the text itself. */
export function arrange(given: Entity[], found: Entity[], textLength: number): Entity[] {
  const quotes = disjoint(given.filter(({ type }) => QUOTES.includes(type)));
  const quoteEdges = counter(textLength, quotes.flatMap(edgesOf));
  const crossesNoQuote = (entity: Entity): boolean => quoteEdges(entity.offset + 1, endOf(entity)) === 0;

  const links = disjoint(given.filter(({ type }) => !QUOTES.includes(type) && !STYLES.includes(type)));
  const kept = links.filter(crossesNoQuote);
  const taken = counter(textLength, kept.flatMap(placesIn));
  const added = found.filter((entity) => crossesNoQuote(entity) && taken(entity.offset, endOf(entity)) === 0);

  const whole = [...quotes, ...kept, ...added];
  const cuts = new Set(whole.flatMap(edgesOf));
  const verbatim = new Set(kept.filter(({ type }) => VERBATIM.includes(type)).flatMap(placesIn));
  const styles = STYLES.flatMap((style) => {
    const places = covered(given.filter(({ type }) => type === style)).filter((at) => !verbatim.has(at));
    return runsOf(places, cuts).map((range) => ({ type: style, ...range }));
  });
  return sorted([...whole, ...styles]);
}

const edgesOf = (range: Range): number[] => [range.offset, endOf(range)];
const placesIn = ({ offset, length }: Range): number[] => Array.from({ length }, (_, at) => offset + at);

/** Says how many of `places` lie from one place up to another. */
function counter(textLength: number, places: number[]): (from: number, to: number) => number {
  const marked = new Set(places);
  const before = [0];
  for (let at = 0, count = 0; at <= textLength; at++) before.push(marked.has(at) ? ++count : count);
  return (from, to) => (before[to] ?? 0) - (before[from] ?? 0);
}

/** Each place that any of `entities` covers, once and in order. */
function covered(entities: Entity[]): number[] {
  const places: number[] = [];
  for (const entity of sorted(entities)) {
    const from = Math.max(entity.offset, (places.at(-1) ?? -1) + 1);
    for (let at = from; at < endOf(entity); at++) places.push(at);
  }
  return places;
}

function runsOf(places: number[], cuts: Set<number>): Range[] {
  const runs: Range[] = [];
  for (const at of places) {
    const last = runs.at(-1);
    if (last && endOf(last) === at && !cuts.has(at)) last.length++;
    else runs.push({ offset: at, length: 1 });
  }
  return runs;
}
