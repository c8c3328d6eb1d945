import { types } from "node:util";
import { withoutEchoes } from "../telegram/echoes.js";
import { limits } from "../util/limits.js";
import { cutBytes, ownCopy } from "../util/text.js";
import { asString, isObject, read } from "../util/values.js";
import { redact, secretsRevision } from "./secrets.js";

// Describes anything that can be thrown, without throwing and without calling its `toString`.

const TYPE_NAME = /^[A-Za-z_$][\w$.]{0,119}$/;
const INHERITED_NAME = /^(?:Type|Range|Syntax|Reference|Aggregate)Error$/;

/** The class of an error, or the kind of any other value: `TypeError`, `string`, `null`. */
export function errorTypeOf(thrown: unknown): string {
  if (!isObject(thrown)) return thrown === null ? "null" : typeof thrown;
  const name = typeName(read(thrown, "name"));
  // A name survives minifiers, but some libraries leave it at "Error" or put something else in it.
  if (name && /.(?:Error|Exception)$/.test(name) && !INHERITED_NAME.test(name)) return name;
  const className = typeName(read(read(thrown, "constructor"), "name"));
  if (className === "Error") return name ?? className;
  return className ?? (isError(thrown) ? "Error" : "Object");
}

/** An error is described at each span that it passes through, and its message may be megabytes long. */
const described = new WeakMap<object, { raw: string; revision: number; safe: string }>();

/** The redacted message. Of an object without one only the keys are told: its values may be a user's text. */
export function errorMessageOf(thrown: unknown): string {
  const raw = rawMessageOf(thrown);
  const revision = secretsRevision();
  const last = isObject(thrown) ? described.get(thrown) : undefined;
  if (last?.raw === raw && last.revision === revision) return last.safe;
  const safe = safeText(raw, limits.messageBytes);
  if (isObject(thrown)) described.set(thrown, { raw, revision, safe });
  return safe;
}

/** Redacts first and cuts second, so that no cut leaves half a secret. */
export function safeText(text: string, bytes: number): string {
  return cutBytes(withoutEchoes(redact(text)), bytes);
}

/** The error beneath `thrown`. Some libraries keep it in `error`, from before there was `cause`. */
export function causeOf(thrown: unknown): unknown {
  return read(thrown, "cause") ?? (isError(thrown) ? read(thrown, "error") : undefined);
}

export function isError(value: unknown): boolean {
  return types.isNativeError(value) || isInstance(value, Error);
}

/** `instanceof`, which a revoked or hostile proxy cannot make throw. */
export function isInstance(value: unknown, type: new (...args: never[]) => unknown): boolean {
  try {
    return value instanceof type;
  } catch {
    return false;
  }
}

function rawMessageOf(thrown: unknown): string {
  if (!isObject(thrown)) return String(thrown);
  const message = asString(read(thrown, "message"));
  if (message !== undefined) return message;
  return isError(thrown) ? "" : `A value that is not an error was thrown${describeKeys(thrown)}`;
}

function describeKeys(value: object): string {
  try {
    if (Array.isArray(value) || ArrayBuffer.isView(value)) return "";
    const keys = Object.keys(value).slice(0, limits.thrownKeys);
    return keys.length > 0 ? `, with keys: ${keys.join(", ")}` : "";
  } catch {
    return "";
  }
}

function typeName(value: unknown): string | undefined {
  return typeof value === "string" && TYPE_NAME.test(value) && redact(value) === value
    ? ownCopy(value)
    : undefined;
}
