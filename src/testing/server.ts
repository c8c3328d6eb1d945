import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { ApiReply } from "../telegram/reply.js";
import { type Body, parseBody } from "./body.js";
import { Fault, telegramError } from "./replies.js";

/** One request to the Bot API. `gone` aborts when the bot hangs up. */
export interface Incoming {
  readonly token: string;
  readonly method: string;
  readonly body: Body;
  readonly gone: AbortSignal;
}

export interface Responder {
  answer(incoming: Incoming): Promise<ApiReply | Fault>;
  /** A request could not be read, or its answer not be written. */
  failed(method: string, error: unknown): ApiReply;
}

export interface ApiServer {
  readonly url: string;
  close(): Promise<void>;
}

const ROUTE = /^\/bot([^/]*)(?:\/test)?\/(\w+)$/;

/** Speaks the Bot API's HTTP on a free loopback port. */
export async function startServer(responder: Responder): Promise<ApiServer> {
  // Idle connections stay open: closing one can race with the bot's next call on it.
  const server = createServer({ keepAliveTimeout: 0 }, (request, response) => {
    void serve(request, response, responder);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    async close() {
      // Lets the answers that are decided go out.
      await nextTurn();
      const closed = once(server.close(), "close");
      server.closeAllConnections();
      await closed;
    },
  };
}

async function serve(
  request: IncomingMessage,
  response: ServerResponse,
  responder: Responder,
): Promise<void> {
  const hangUp = new AbortController();
  response.on("close", () => hangUp.abort());
  const [path = "", query] = (request.url ?? "").split(/\?(.*)/s);
  const [, token, method] = ROUTE.exec(path.replace(/%3a/i, ":")) ?? [];
  if (token === undefined || method === undefined) return send(response, telegramError(404, "Not Found"));

  const bytes = await buffer(request).catch(() => undefined);
  // The bot hung up half-way, so Telegram would have had no call.
  if (bytes === undefined) return;
  try {
    const body = parseBody(bytes, request.headers["content-type"], new URLSearchParams(query));
    send(response, await responder.answer({ token, method, body, gone: hangUp.signal }));
  } catch (error) {
    send(response, responder.failed(method, error));
  }
}

function send(response: ServerResponse, answer: ApiReply | Fault): void {
  if (!(answer instanceof Fault)) {
    const json = JSON.stringify(answer);
    const code = Number(answer.error_code);
    const status = answer.ok ? 200 : code >= 400 && code < 600 ? code : 400;
    response.writeHead(status, { "content-type": "application/json" }).end(json);
  } else if (answer.mishap.kind === "nonJson") {
    response.writeHead(answer.mishap.status, { "content-type": "text/html" }).end(answer.mishap.text);
  } else if (answer.mishap.kind === "reset") {
    response.destroy();
  }
}
