// Reads a call as the server does. It takes a parameter in any type, but a field inside one only in its own.

import { meansTrue } from "../telegram/parameters.js";
import type { Body } from "./body.js";
import { Refusal } from "./refusal.js";

export function isRecord(value: unknown): value is Body {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** A parameter as text, which is empty if it is missing. */
export function textOf(parameter: unknown): string {
  return typeof parameter === "string" ? parameter : (JSON.stringify(parameter) ?? "");
}

export function flagOf(parameter: unknown): boolean {
  return meansTrue(textOf(parameter));
}

/** Of the chats that go by an `@name`, only a bot's is private. */
export function isPrivate(chatId: unknown): boolean {
  return !/^-|^@(?!\w+bot$)/i.test(textOf(chatId));
}

/** A whole number, brought within its bounds. */
export function countOf(parameter: unknown, fallback: number, most: number): number {
  const count = Number.parseInt(textOf(parameter) || String(fallback), 10) || 0;
  return Math.min(Math.max(count, 1), most);
}

/** An object or a list, which a bot may have sent as JSON text. Text that is not JSON stays as it is. */
export function structureOf(parameter: unknown): unknown {
  if (typeof parameter !== "string") return parameter;
  try {
    return parameter === "" ? undefined : JSON.parse(parameter);
  } catch {
    return parameter;
  }
}

export function listOf(parameter: unknown): unknown[] {
  const list = structureOf(parameter);
  return Array.isArray(list) ? list : [];
}

export function recordOf(parameter: unknown): Body {
  const value = structureOf(parameter);
  return isRecord(value) ? value : {};
}

function field(object: Body, name: string, fallback?: unknown): unknown {
  const value = object[name] === undefined ? fallback : object[name];
  if (value === undefined) throw new Refusal(`Can't find field "${name}"`);
  return value;
}

const wrongType = (name: string, type: string): Refusal =>
  new Refusal(`Field "${name}" must be of type ${type}`);

// Each of these needs its field, unless it is given a fallback.

export function stringField(object: Body, name: string, fallback?: string): string {
  const value = field(object, name, fallback);
  if (typeof value === "string" || typeof value === "number") return String(value);
  throw wrongType(name, "String");
}

export function booleanField(object: Body, name: string, fallback?: boolean): boolean {
  const value = field(object, name, fallback);
  if (typeof value === "boolean") return value;
  throw wrongType(name, "Boolean");
}

export function integerField(object: Body, name: string): number {
  const value = field(object, name);
  if (typeof value !== "string" && typeof value !== "number") {
    throw new Refusal(`Field "${name}" must be a Number`);
  }
  if (/^-?\d+$/.test(String(value))) return Number(value);
  throw new Refusal(`Field "${name}" must be a valid Number`);
}

export function objectField(object: Body, name: string, fallback?: Body): Body {
  const value = field(object, name, fallback);
  if (isRecord(value)) return value;
  throw wrongType(name, "Object");
}

export function arrayField(object: Body, name: string, fallback?: unknown[]): unknown[] {
  const value = field(object, name, fallback);
  if (Array.isArray(value)) return value;
  throw wrongType(name, "Array");
}

/** Half of a surrogate pair, which `slice` leaves when it cuts an emoji in two, has no form in UTF-8. */
export function checkUtf8(text: string, subject: string): void {
  if (/\p{Surrogate}/u.test(text)) {
    throw new Refusal(
      `${subject} must be encoded in UTF-8`,
      "It holds half of a character, such as a cut emoji.",
    );
  }
}
