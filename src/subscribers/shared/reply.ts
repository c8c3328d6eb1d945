import type { ServerResponse } from "node:http";

export interface Reply {
  readonly status: number;
  readonly body: string;
  readonly headers?: Record<string, string>;
}

/** Answers with plain text that nobody may cache, unless the reply's headers say otherwise. */
export function sendReply(response: ServerResponse, { status, body, headers }: Reply): void {
  // The host server may have answered meanwhile, as on a timeout of its own.
  if (response.headersSent) return;
  response.writeHead(status, {
    "content-type": "text/plain; charset=utf-8",
    "content-length": Buffer.byteLength(body),
    "cache-control": "no-store",
    ...headers,
  });
  response.end(body);
}
