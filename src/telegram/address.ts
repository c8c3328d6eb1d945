import type { OwnClient } from "../util/host/own-client.js";

/** Where a bot's calls go. */
export interface ApiAddress {
  readonly token: string;
  /** Absent where it cannot be learned. */
  readonly apiRoot?: string | undefined;
  /** Whether the bot lives in Telegram's test environment. */
  readonly test?: boolean | undefined;
  /** The agent, proxy or `fetch` that its framework was given, if any. A bot of 0.2 does not tell. */
  readonly client?: () => OwnClient | undefined;
}

export const TELEGRAM_API_ROOT = "https://api.telegram.org";

export function methodUrl(apiRoot: string, token: string, method: string, test = false): string {
  return `${apiRoot.replace(/\/+$/, "")}/bot${token}${test ? "/test" : ""}/${method}`;
}

/** Reads the URL at which a framework would call `getMe`. One of another form tells no root. */
export function addressFrom(token: string, getMeUrl: string): ApiAddress {
  for (const test of [false, true]) {
    const path = methodUrl("", token, "getMe", test);
    if (getMeUrl.endsWith(path)) return { token, apiRoot: getMeUrl.slice(0, -path.length), test };
  }
  return { token };
}

/** Whether `text` has the shape of a token. The server turns one of over 80 characters away. */
export function isToken(text: string): boolean {
  return text.length <= 80 && /^[1-9]\d*:[\w-]+$/.test(text);
}

/** For each call that `botApiSync` has made: the URL of a method, if another thread can reach it as the bot does. */
export const threadUrls = new WeakMap<object, (method: string) => string | undefined>();
