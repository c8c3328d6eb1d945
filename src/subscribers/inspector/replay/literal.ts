import { printable } from "../../../util/text.js";

/** Source code that stands in a value as it is. Never make one from a user's text. */
export class Code {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

const LINE_WIDTH = 90;

/** JSON data as JavaScript, laid out as a formatter would. Every string in it stays a string. */
export function literal(value: unknown, indent = "", taken = 0): string {
  if (value instanceof Code) return value.source;
  if (typeof value !== "object" || value === null) return printable(JSON.stringify(value));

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

function keyOf(key: string): string {
  // Written plainly, this key would set the object's prototype.
  if (key === "__proto__") return '["__proto__"]';
  return /^[a-z_]\w*$/i.test(key) ? key : literal(key);
}
