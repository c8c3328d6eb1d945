import { checkUtf8 } from "../parameters.js";
import { Refusal } from "../refusal.js";
import { arrange, type Entity, endOf, type FormattedText, sorted } from "./entities.js";
import { findEntities } from "./find-entities.js";
import { trimEnd } from "./strings.js";

const MAX_OFFSET = 1_000_000;
/** Carriage returns, overrides of direction, and the marks that draw over neighbouring lines. */
const DROPPED = /[\r\u2028-\u202e]|\u030a|\u0333|\u033f/;
/** Every control character but the line feed becomes a space. */
const CONTROL = /[^\n -\uffff]/g;
/** Spaces and characters of no width, which Telegram does not take for text. */
const BLANK =
  /^[ \n\u00a0\u1680\u180e\u2000-\u200f\u202f\u205f\u2800\u3000\ufeff\ufffc\u{e0000}-\u{e007f}]*$/u;

export const isBlank = (text: string): boolean => BLANK.test(text);

/** The text as it stands in the message: cleaned, trimmed, and with the entities that Telegram keeps and adds. */
export function tidy(given: FormattedText): FormattedText {
  checkUtf8(given.text, "Strings");
  for (const entity of sorted(given.entities)) checkRange(entity, given.text);
  const { text, entities } = trim(clean(given));
  return { text, entities: arrange(entities, findEntities(text), text.length) };
}

function checkRange(entity: Entity, text: string): void {
  for (const name of ["offset", "length"] as const) {
    if (entity[name] < 0 || entity[name] > MAX_OFFSET) {
      throw new Refusal(`Receive an entity with incorrect ${name} ${entity[name]}`);
    }
  }
  if (entity.length === 0) return;
  const { offset } = entity;
  const end = endOf(entity);
  const splits = (at: number): boolean => /[\udc00-\udfff]/.test(text.charAt(at));
  const inSymbol = (at: number): string =>
    `in a middle of a UTF-16 symbol at byte offset ${Buffer.byteLength(text.slice(0, at + 1))}`;
  const subject = `Entity beginning at UTF-16 offset ${offset}`;

  if (offset > text.length)
    throw new Refusal(`Entity begins after the end of the text at UTF-16 offset ${offset}`);
  if (splits(offset)) throw new Refusal(`Entity begins ${inSymbol(offset)}`);
  if (end > text.length)
    throw new Refusal(`${subject} ends after the end of the text at UTF-16 offset ${end}`);
  if (splits(end)) throw new Refusal(`${subject} ends ${inSymbol(end)}`);
}

function clean({ text, entities }: FormattedText): FormattedText {
  const kept: string[] = [];
  const moved = [0];
  for (const unit of text.split("")) {
    if (!DROPPED.test(unit)) kept.push(unit);
    moved.push(kept.length);
  }
  return { text: kept.join("").replace(CONTROL, " "), entities: move(entities, (at) => moved[at] ?? 0) };
}

/** Space at the start stays where an entity covers it. */
function trim({ text, entities }: FormattedText): FormattedText {
  const body = trimEnd(text, " \n");
  const start = entities.reduce((at, { offset }) => Math.min(at, offset), Math.max(body.search(/[^ \n]/), 0));
  return { text: body.slice(start), entities: move(entities, (at) => Math.min(at, body.length) - start) };
}

/** Puts entities at their new places, and drops those that are left empty. */
function move(entities: Entity[], placeOf: (at: number) => number): Entity[] {
  return entities.flatMap((entity) => {
    const offset = placeOf(entity.offset);
    const length = placeOf(endOf(entity)) - offset;
    return length > 0 ? [{ ...entity, offset, length }] : [];
  });
}
