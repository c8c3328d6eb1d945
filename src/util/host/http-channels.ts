import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { asNumber, asString, read } from "../values.js";

// What the process's HTTP clients publish of their work. Some hosts publish none of it.

/** The head of a response that one of the process's HTTP clients got. */
export interface HttpResponse {
  /** Of the request. It may hold a token. */
  readonly path: string;
  readonly status: number;
  isJson(): boolean;
}

/** Tells of the path of each request that `node:http` or `fetch` sends, until the returned function is called. */
export function onHttpRequest(listener: (path: string) => void): () => void {
  const channels = ["http.client.request.start", "undici:request:create"];
  const hear = (message: unknown): void => listener(asString(read(read(message, "request"), "path")) ?? "");
  for (const channel of channels) subscribe(channel, hear);
  return () => {
    for (const channel of channels) unsubscribe(channel, hear);
  };
}

/** Tells of each response to `node:http` and to `fetch`. It changes none. */
export function onHttpResponse(listener: (response: HttpResponse) => void): void {
  const hear = (channel: string, headersKey: string): void =>
    subscribe(channel, (message) => {
      const response = read(message, "response");
      const path = asString(read(read(message, "request"), "path"));
      const status = asNumber(read(response, "statusCode"));
      if (path === undefined || status === undefined) return;
      listener({ path, status, isJson: () => namesJson(read(response, headersKey)) });
    });
  hear("http.client.response.finish", "rawHeaders");
  hear("undici:request:headers", "headers");
}

/** Tells of each request of `node:http` that fails without a response. */
export function onHttpError(listener: (path: string, error: unknown) => void): void {
  subscribe("http.client.request.error", (message) =>
    listener(asString(read(read(message, "request"), "path")) ?? "", read(message, "error")),
  );
}

function namesJson(headers: unknown): boolean {
  return /^application\/json/i.test(headerIn(headers, "content-type") ?? "");
}

/** Both clients list names and values in turn, as strings or as bytes. */
export function headerIn(headers: unknown, name: string): string | undefined {
  if (!Array.isArray(headers)) return undefined;
  for (let index = 0; index < headers.length; index += 2) {
    if (headers[index].length === name.length && String(headers[index]).toLowerCase() === name)
      return String(headers[index + 1]);
  }
  return undefined;
}
