import { printable } from "../../../util/text.js";

/** Source code that stands in a value as it is. Never make one from a user's text. */
export class Code {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

const LINE_WIDTH = 90;

/** What tools search a file's text for, with no regard to whether it stands in a string. */
const DIRECTIVES = [
  // Pragmas such as Vitest's and Jest's for an environment or a tag. No Telegram username has a hyphen.
  /@(?:vite|jest|module|ts)\w*-|@jsx/,
  // The marks of a comment, which most other directives need. A URL's slashes may stay.
  /\/\*|\*\/|(?<!\w:)\/\/|\/\/(?!\w)/,
  /source(?:Mapping|URL)/,
  /import\s*\.\s*meta/,
  /vi(?:test)?\s*\.\s*(?:mock|unmock|hoisted|do)/,
  // Coverage, linters and formatters.
  /(?:istanbul|[cv]8|coverage|lint|biome|prettier)[\s-]+(?:ignore|disable|enable)/,
];
/** The place after a directive's first character. Each begins with an ASCII one. */
const INSIDE_DIRECTIVE = new RegExp(`(?<=(?=${DIRECTIVES.map(({ source }) => source).join("|")}).)`);

/** JSON data as JavaScript, laid out as a formatter would. Every string in it stays a string. */
export function literal(value: unknown, indent = "", taken = 0): string {
  if (value instanceof Code) return value.source;
  if (typeof value === "string") return stringOf(value);
  if (typeof value !== "object" || value === null) return JSON.stringify(value);

  const isList = Array.isArray(value);
  const inner = `${indent}  `;
  const parts = Object.entries(value).flatMap(([key, field]) => {
    if (field === undefined) return [];
    const label = isList ? "" : `${keyOf(key)}: `;
    return label + literal(field, inner, label.length);
  });
  const [open, close] = isList ? "[]" : "{}";
  const padding = isList || parts.length === 0 ? "" : " ";
  const flat = `${open}${padding}${parts.join(", ")}${padding}${close}`;
  if (parts.length === 0 || (!flat.includes("\n") && indent.length + taken + flat.length <= LINE_WIDTH))
    return flat;
  return `${open}\n${parts.map((part) => `${inner}${part},\n`).join("")}${indent}${close}`;
}

/**
 * A string with a directive is written in pieces. An escape would not do: the compiler undoes it, and some
 * tools search its output. Nor would `+`, since thousands in a row overflow a parser's stack.
 */
function stringOf(text: string): string {
  const pieces = text.split(INSIDE_DIRECTIVE).map((piece) => printable(JSON.stringify(piece)));
  return pieces.length > 1 ? `[${pieces.join(", ")}].join("")` : pieces.join("");
}

function keyOf(key: string): string {
  // Written plainly, this key would set the object's prototype.
  if (key === "__proto__") return '["__proto__"]';
  if (INSIDE_DIRECTIVE.test(key)) return `[${literal(key)}]`;
  return /^[a-z_]\w*$/i.test(key) ? key : literal(key);
}
