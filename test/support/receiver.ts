import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type RequestListener, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import { gunzipSync } from "node:zlib";
import { onTestFinished } from "vitest";
import { changes } from "./changes.js";

export interface Received {
  path: string;
  headers: IncomingHttpHeaders;
  body: string;
}

/** Serves `listener` on a free loopback port until the test ends. */
export async function serve(listener: RequestListener) {
  const server = createServer(listener).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  const { port } = server.address() as AddressInfo;
  return { url: `http://127.0.0.1:${port}`, port, server };
}

/** Stands in for a collector or tracker: it keeps each request, and by default answers `{}`. */
export async function startReceiver(
  answer = (response: ServerResponse, _request: Received): unknown =>
    response.setHeader("content-type", "application/json").end("{}"),
) {
  const requests: Received[] = [];
  const { notify, until } = changes();
  const { url, port } = await serve(async (request, response) => {
    const bytes = await buffer(request).catch(() => undefined);
    if (bytes === undefined) return;
    const body = request.headers["content-encoding"] === "gzip" ? gunzipSync(bytes) : bytes;
    const received = { path: request.url ?? "", headers: request.headers, body: body.toString() };
    requests.push(received);
    answer(response, received);
    notify();
  });
  return { url, port, requests, until };
}
