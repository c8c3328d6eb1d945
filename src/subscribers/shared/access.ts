import { isIP } from "node:net";
import type { Rule } from "../../options/check.js";

// Who may look at a page that we serve. The preload checks its variables by these too.

/** Nothing limits guesses, so a token that strangers can try must be too long to guess. */
export const STRONG_TOKEN = 16;

export function isLoopback(host: string): boolean {
  return host === "localhost" || host === "::1" || (isIP(host) === 4 && host.startsWith("127."));
}

/** For a server on `host`, or for one that anybody may reach. */
export function tokenRule(host?: string): Rule {
  const least = host !== undefined && isLoopback(host) ? 1 : STRONG_TOKEN;
  return {
    allowed: `${least} to 256 ASCII characters with no spaces, such as the output of "openssl rand -hex 16"`,
    secret: true,
    accepts: (value) => typeof value === "string" && value.length >= least && /^[!-~]{1,256}$/.test(value),
  };
}
