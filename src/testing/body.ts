import { schema } from "../telegram/schema.generated.js";
import { isObject } from "../util/values.js";
import { parseMultipart } from "./multipart.js";

/** A call's parameters, the same whichever way the framework encoded them. */
export type Body = Record<string, unknown>;

/** An uploaded file. It stands in the body where the framework referred to it. */
export interface Upload {
  filename: string;
  contentType: string | undefined;
  data: Buffer;
}

/** A form does not say whether `42` is text or a number, so the name must. */
const TEXT_FIELDS = new Set(schema.textParameters);

/** Reads a JSON, form or multipart body, over the parameters of the query string. */
export function parseBody(bytes: Buffer, contentType = "", query = new URLSearchParams()): Body {
  return { ...fromFields(query), ...fromBytes(bytes, contentType) };
}

function fromBytes(bytes: Buffer, contentType: string): Body {
  if (bytes.length === 0) return {};
  if (/^multipart\//i.test(contentType)) return fromMultipart(bytes, contentType);
  if (!/json/i.test(contentType)) return fromFields(new URLSearchParams(bytes.toString()));
  const body: unknown = JSON.parse(bytes.toString());
  if (!isObject(body) || Array.isArray(body)) throw new Error("the JSON body is not an object");
  return body;
}

function fromFields(fields: Iterable<[string, string]>): Body {
  return Object.fromEntries(Array.from(fields, ([name, text]) => [name, decode(name, text)]));
}

function decode(name: string, text: string): unknown {
  if (TEXT_FIELDS.has(name)) return text;
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

function fromMultipart(bytes: Buffer, contentType: string): Body {
  const fields: [string, string][] = [];
  const uploads = new Map<string, Upload>();
  for (const { name, filename, contentType: type, data } of parseMultipart(bytes, contentType)) {
    if (filename === undefined) fields.push([name, data.toString()]);
    else uploads.set(name, { filename, contentType: type, data });
  }

  const unattached = new Map(uploads);
  const attach = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(attach);
    if (isObject(value)) return Object.fromEntries(Object.entries(value).map(([key, v]) => [key, attach(v)]));
    if (typeof value !== "string" || !value.startsWith("attach://")) return value;
    const name = value.slice("attach://".length);
    unattached.delete(name);
    return uploads.get(name) ?? value;
  };
  return { ...(attach(fromFields(fields)) as Body), ...Object.fromEntries(unattached) };
}
