import { isIPv4 } from "node:net";
import type { TextEntity } from "../update-types.js";
import { isPort } from "./links.js";
import { matchAt, trimEnd } from "./strings.js";
import { isKnownDomain } from "./top-level-domains.js";

/** Spaces and general punctuation end an address, except for dashes and joiners. */
const BREAK = "\\p{Z}\\u2000-\\u200b\\u200e\\u200f\\u2016-\\u206f";
const PATH = `[/?#][^${BREAK}\\n<>"«»]*`;

/** A run of what may stand in a host name, with any user before it. */
const HOST_RUN = new RegExp(`(?:[\\w.~@-]|[^\\0-\\xbf${BREAK}])+`, "gu");
const USER_CHARACTER = new RegExp(`[^${BREAK}\\n/[\\]{}()'\`<>"@«»]`, "u");
const PORT = /:\d+/y;
const NEXT_PATH = new RegExp(PATH, "uy");
const APP_LINK = new RegExp(`((?:tg|ton)://[\\w-]{1,253})(${PATH})?`, "giu");
const SCHEME = /(?:https|(?<!(?:^|[^a-z\d+-])s)http|(?<!(?:^|[^a-z\d+-])[st])ftp|tonsite):\/\/$/i;
const EMAIL = /^(?:[\w-]{0,26}[.+]){0,10}[\w-]{1,35}@(?:(?:[a-z\d][\w-]{0,28})?[a-z\d]\.){1,6}[a-z]{2,8}$/i;
/** Enough to hold the longest scheme and the character before it. */
const LOOK_BACK = 12;
const CLOSERS = ")]}";
const OPENERS = "([{";

interface Address {
  readonly entity: TextEntity;
  /** How far the text was read to find its end. No other address begins before there. */
  readonly readTo: number;
}

/** The links and email addresses in plain text. */
export function findAddresses(text: string): TextEntity[] {
  const found: TextEntity[] = Array.from(text.matchAll(APP_LINK), ({ 1: head = "", 2: path = "", index }) => {
    return { type: "url", offset: index, length: head.length + trimPath(path).length };
  });
  let free = 0;
  for (const { 0: run, index } of text.matchAll(HOST_RUN)) {
    const address = index >= free && run.includes(".") ? addressAt(text, index, run, free) : undefined;
    if (address === undefined) continue;
    found.push(address.entity);
    free = address.readTo;
  }
  return found;
}

/** The address whose host is in `run`. It begins no earlier than `free`. */
function addressAt(text: string, index: number, run: string, free: number): Address | undefined {
  const at = run.lastIndexOf("@");
  const host = trimEnd(run.slice(at + 1), ".");
  const hostEnd = index + at + 1 + host.length;
  let start = at === -1 ? index : index + at;
  while (at !== -1 && start > free && USER_CHARACTER.test(text.charAt(start - 1))) start--;
  if (text[start] === "@" || /[?#]/.test(text.slice(start, hostEnd))) return undefined;

  const before = text.slice(Math.max(start - LOOK_BACK, free), start);
  const scheme = SCHEME.exec(before)?.[0] ?? "";
  if (!scheme && /[\p{L}\p{N}_/#@]$/u.test(before)) return undefined;

  const mailto = text.startsWith("mailto:", start) ? start + "mailto:".length : start;
  const isEmail = !scheme && at !== -1 && EMAIL.test(text.slice(mailto, hostEnd));
  if (!isEmail && !isHost(host, scheme !== "")) return undefined;

  const port = matchAt(PORT, text, hostEnd);
  const portEnd = isPort(port.slice(1)) ? hostEnd + port.length : hostEnd;
  const path = matchAt(NEXT_PATH, text, portEnd);
  const end = portEnd + trimPath(balanced(path)).length;
  const type = isEmail && end === hostEnd ? "email" : "url";
  const offset = type === "email" ? mailto : start - scheme.length;
  return { entity: { type, offset, length: end - offset }, readTo: portEnd + path.length };
}

function isHost(host: string, hasScheme: boolean): boolean {
  if (isIPv4(host)) return true;
  const labels = host.split(".");
  const [top = "", second] = labels.toReversed();
  if (second === undefined || second.includes("_") || /^[\d.]*$/.test(host)) return false;
  if (labels.some((label) => label === "" || label.endsWith("-") || Buffer.byteLength(label) > 63))
    return false;
  if (top.startsWith("xn--")) return /^xn--[a-zA-Z\d]{2,}$/.test(top);
  return [...top].length > 1 && !/[_-]/.test(top) && (hasScheme || isKnownDomain(top));
}

/** Ends before a bracket that was opened outside the address. */
function balanced(path: string): string {
  const depths = [0, 0, 0];
  for (const { 0: bracket, index } of path.matchAll(/[()[\]{}]/g)) {
    const opens = OPENERS.includes(bracket);
    const kind = (opens ? OPENERS : CLOSERS).indexOf(bracket);
    const depth = (depths[kind] ?? 0) + (opens ? 1 : -1);
    if (depth < 0) return path.slice(0, index);
    depths[kind] = depth;
  }
  return path;
}

/** Leaves out the punctuation of the sentence round the address. */
function trimPath(path: string): string {
  const trimmed = trimEnd(path, ".:;,('?!`");
  return trimmed === "#" ? "" : trimmed;
}
