import { isIPv6 } from "node:net";
import { Refusal, unlessRefused, within } from "../refusal.js";
import type { Mark } from "./entities.js";

const MAX_PORT = 65_535;
const MAX_USER_ID = 2 ** 40 - 1;
const MAX_INT32 = 2 ** 31 - 1;

/** `address` as Telegram stores it. It refuses one that is no link. */
export function checkLink(address: string, { httpsOnly = false } = {}): string {
  return within(`URL '${address}' is invalid:`, () => {
    const [prefix = "", app] = /^(tg|ton|tonsite):(?:\/\/)?/i.exec(address) ?? [];
    const url = parseUrl(address.slice(prefix.length));
    if (httpsOnly && (app || url.scheme !== "https")) throw new Refusal("Only HTTPS links are allowed");
    if (app) return appLink(app.toLowerCase(), url);
    if (!/[.[]/.test(url.host)) throw new Refusal("Wrong HTTP URL");
    const { scheme = "http", user, host, port, path } = url;
    return `${scheme}://${user && `${user}@`}${host}${port ? `:${port}` : ""}${path}`;
  });
}

/** What a link to `address` becomes in a message. One that leads nowhere stays plain text. */
export function markOfLink(address: string): Mark | undefined {
  const id = userIdIn(address);
  if (id !== undefined) return mentionOf(id);
  return unlessRefused(() => ({ type: "text_link", url: checkLink(address) }));
}

export function mentionOf(id: number): Mark {
  return { type: "text_mention", user: { id, is_bot: false, first_name: "Tester" } };
}

export function userIdIn(address: string): number | undefined {
  const id = queryOf(address.toLowerCase(), "user").get("id") ?? "";
  return /^[1-9]\d*$/.test(id) && Number(id) <= MAX_USER_ID ? Number(id) : undefined;
}

export function customEmoji(id: string): Mark | undefined {
  const valid = /^-?[1-9]\d{0,18}$/.test(id) && BigInt.asIntN(64, BigInt(id)) === BigInt(id);
  return valid ? { type: "custom_emoji", custom_emoji_id: id } : undefined;
}

export const isDateFormat = (format: string): boolean => /^(?:r|[tdw]*)$/i.test(format);

export function dateTime(unix_time: number, date_time_format: string): Mark | undefined {
  const valid = unix_time > 0 && unix_time <= MAX_INT32 && isDateFormat(date_time_format);
  return valid ? { type: "date_time", unix_time, date_time_format } : undefined;
}

/** What a `tg://emoji` or `tg://time` address stands for. */
export function markOfImage(address: string): Mark | undefined {
  const time = queryOf(address, "time");
  const unix = time.get("unix") ?? "";
  if (/^\d+$/.test(unix)) return dateTime(Number(unix), time.get("format") ?? "");
  return customEmoji(queryOf(address, "emoji").get("id") ?? "");
}

function queryOf(address: string, host: string): URLSearchParams {
  const [, name, query] = /^tg:(?:\/\/)?(\w+)\/?\?([^#]*)/i.exec(address) ?? [];
  return new URLSearchParams(name?.toLowerCase() === host ? query : "");
}

export const isPort = (digits: string): boolean => /^0*[1-9]\d*$/.test(digits) && Number(digits) <= MAX_PORT;

interface Url {
  scheme: string | undefined;
  user: string;
  host: string;
  port: number | undefined;
  path: string;
}

// Not `new URL()`, which needs a scheme, and mends or refuses other addresses than Telegram does.
function parseUrl(address: string): Url {
  const [, given, authority = "", rest = ""] = /^(?:([^:/?#@[\]]*):\/\/)?([^/?#]*)(.*)$/s.exec(address) ?? [];
  const scheme = given?.toLowerCase();
  if (scheme !== undefined && !/^https?$/.test(scheme)) throw new Refusal("Unsupported URL protocol");

  const [, login = authority, digits] = /^(.+):([^:\]@]*)$/s.exec(authority) ?? [];
  if (digits !== undefined && !isPort(digits)) throw new Refusal("Wrong port number specified in the URL");
  const port = Number(digits) || undefined;

  const at = login.lastIndexOf("@");
  const user = login.slice(0, Math.max(at, 0));
  const host = login.slice(at + 1).replace(/[A-Z]/g, (letter) => letter.toLowerCase());
  if (host === "") throw new Refusal("URL host is empty");
  if (host === ".") throw new Refusal("Host is invalid");
  if (!(host.startsWith("[") && host.endsWith("]"))) {
    checkCharacters(host, "host");
    checkCharacters(user.replaceAll(":", "."), "userinfo");
  } else if (!isIPv6(host.slice(1, -1))) {
    throw new Refusal("Wrong IPv6 address specified in the URL");
  }

  const path = rest.trimEnd().replace(/[\0- ]/g, encodeURIComponent);
  return { scheme, user, host, port, path: path.startsWith("/") ? path : `/${path}` };
}

function checkCharacters(part: string, name: string): void {
  const bad = /%(?![\da-f]{2})|[^\w%.!$,~*'();&+=\u0080-\uffff-]/i.exec(part)?.[0];
  if (bad === "%") throw new Refusal(`Wrong percent-encoded symbol in URL ${name}`);
  if (bad !== undefined) throw new Refusal(`Disallowed character in URL ${name}`);
}

function appLink(app: string, { scheme, user, host, port, path }: Url): string {
  if (scheme || user || port || host.startsWith("[")) {
    throw new Refusal(`Wrong ${app === "tg" ? "tg" : "ton"} URL`);
  }
  if ((app === "tonsite" ? /[^\w.-]/ : /[^\w-]/).test(host)) {
    throw new Refusal("Unallowed characters in URL host");
  }
  return `${app}://${host}${path.replace(/^\/\?/, "?")}`;
}
