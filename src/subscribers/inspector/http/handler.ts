import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { keepSecret } from "../../../redaction/secrets.js";
import { errorMessageOf } from "../../../redaction/thrown.js";
import { printable } from "../../../util/text.js";
import { asString, read } from "../../../util/values.js";
import { STRONG_TOKEN } from "../../shared/access.js";
import { type Reply, sendReply } from "../../shared/reply.js";
import type { Api, TokenSource } from "../protocol.js";
import type { Source } from "../source.js";
import { API } from "./api.js";
import { giveVerdict } from "./verdict.js";

/**
 * Answers the inspector's requests. One for another path goes to `next`, or gets a 404 without one.
 *
 * @example
 * const inspector: InspectorHandler = inspectorHandler({ token });
 * app.use("/inspector", inspector);
 */
export interface InspectorHandler {
  (request: IncomingMessage, response: ServerResponse, next?: () => void): void;
  /** Turns the inspector off. From then on the handler treats every path as not its own. */
  close(): void;
}

interface Access {
  readonly token: string;
  readonly path?: string | undefined;
  readonly tokenSource?: TokenSource;
}

/** Not `Authorization`, which a proxy in front may need for a password of its own. */
const TOKEN_HEADER = "x-gramscope-token";
const LOCKED_DOWN = "default-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";
const GUARDS = {
  "content-security-policy": LOCKED_DOWN,
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "no-referrer",
  "x-content-type-options": "nosniff",
  "x-robots-tag": "noindex",
};

/**
 * The page and its data share one path and differ in the query, so it works wherever it is mounted.
 * The page holds no data. It reads the token from the link's fragment, which no server or proxy ever logs.
 */
export function createHandler(
  source: Source,
  { token, path, tokenSource = "mounted" }: Access,
  onClose?: () => void,
): InspectorHandler {
  // A short one, which only loopback allows, could be a word that the logs need.
  const release = token.length >= STRONG_TOKEN ? keepSecret(token) : undefined;
  let isOpen = true;

  async function answer(request: IncomingMessage, query: URLSearchParams): Promise<Reply> {
    const name = query.get("api");
    const methods = name === "verdict" ? ["POST"] : ["GET", "HEAD"];
    if (!methods.includes(request.method ?? "")) {
      return { status: 405, body: `Use ${methods[0]}.\n`, headers: { allow: methods.join(", ") } };
    }
    if (name === null) return page(tokenSource);
    if (!hasToken(request, token)) {
      return { status: 401, body: "The token is missing or wrong.\n" };
    }
    if (name === "verdict") return giveVerdict(source, query);
    if (!Object.hasOwn(API, name)) return { status: 404, body: "No such data.\n" };
    const body = JSON.stringify(await API[name as keyof Api](source, query));
    return { status: 200, body, headers: { "content-type": "application/json; charset=utf-8" } };
  }

  const handle = (request: IncomingMessage, response: ServerResponse, next?: () => void): void => {
    const query = /\?(.*)$/s.exec(request.url ?? "")?.[1];
    // Express and Connect cut the path that they mounted us on out of `url`.
    const urls = [request.url, asString(read(request, "originalUrl"))];
    if (isOpen && (path === undefined || urls.some((url) => url && pathOf(url) === pathOf(path)))) {
      void answer(request, new URLSearchParams(query))
        .catch((error: unknown) => ({
          status: 500,
          body: `The inspector failed: ${printable(errorMessageOf(error))}\n`,
        }))
        .then((reply) => send(response, reply));
    } else if (next) next();
    else send(response, { status: 404, body: "Not found.\n" });
  };

  return Object.assign(handle, {
    close() {
      if (!isOpen) return;
      isOpen = false;
      release?.();
      onClose?.();
    },
  });
}

async function page(tokenSource: TokenSource): Promise<Reply> {
  // A bot that nobody looks at never loads it.
  const { html, scriptHash, styleHash } = await import("./page-bundle.js");
  const policy =
    `${LOCKED_DOWN}; script-src '${scriptHash}'; style-src '${styleHash}'; connect-src 'self'; img-src data:; ` +
    "require-trusted-types-for 'script'";
  const headers = { "content-type": "text/html; charset=utf-8", "content-security-policy": policy };
  return { status: 200, body: html.replace("<html", `<html data-token="${tokenSource}"`), headers };
}

export function send(response: ServerResponse, reply: Reply): void {
  sendReply(response, { ...reply, headers: { ...GUARDS, ...reply.headers } });
}

export function hasToken(request: IncomingMessage, token: string): boolean {
  return timingSafeEqual(digest(String(request.headers[TOKEN_HEADER] ?? "")), digest(token));
}

/** Equal lengths, so that a comparison's time tells nothing. */
function digest(token: string): Buffer {
  return createHash("sha256").update(token).digest();
}

function pathOf(url: string): string {
  return url.replace(/\?.*/s, "").replace(/\/$/, "");
}
