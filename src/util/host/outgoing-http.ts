import type { ClientRequest, IncomingMessage } from "node:http";
import { asNumber, asString, read } from "../values.js";
import { USER_AGENT } from "./http.js";
import { headerIn } from "./http-channels.js";
import type { CallListener, CallWatcher } from "./outgoing.js";

type Listeners = Record<string, (message: unknown) => void>;

interface Head {
  readonly method: unknown;
  readonly url: string;
  readonly path: unknown;
  readonly userAgent: unknown;
}

type Begin = (head: Head) => CallWatcher | undefined;

/**
 * What to listen to, to follow each request of `fetch` and `node:http` to the end of its response's body.
 * Nothing more is read of one whose path `isSkipped`.
 */
export function httpListeners(listener: CallListener, isSkipped: (path: string) => boolean): Listeners {
  const begin: Begin = ({ method, url, path, userAgent }) => {
    // A tunnel through a proxy is only the way of another request.
    if (userAgent === USER_AGENT || method === "CONNECT") return undefined;
    const name = /^[A-Z]{1,12}$/.exec(String(method))?.[0] ?? "OTHER";
    // A request to a proxy has the whole URL as its path.
    const target = /^https?:\/\//.test(String(path)) ? String(path) : url;
    return listener({ kind: "http", name, host: hostOf(target) }, asString(path));
  };
  return { ...fetchListeners(begin, isSkipped), ...nodeListeners(begin, isSkipped) };
}

export function hostOf(url: string): string | undefined {
  return URL.canParse(url) ? new URL(url).host : undefined;
}

function fetchListeners(begin: Begin, isSkipped: (path: string) => boolean): Listeners {
  const watchers = new WeakMap<object, CallWatcher>();
  const watcherOf = (message: unknown): CallWatcher | undefined =>
    watchers.get(read(message, "request") as object);
  return {
    "undici:request:create"(message) {
      const request = read(message, "request") as Record<string, unknown>;
      // A WebSocket has no end to wait for.
      if (request.upgrade || isSkipped(String(request.path))) return;
      const { method, origin, path, headers } = request;
      const watcher = begin({
        method,
        url: String(origin),
        path,
        userAgent: headerIn(headers, "user-agent"),
      });
      if (watcher) watchers.set(request, watcher);
    },
    "undici:request:headers"(message) {
      const response = read(message, "response");
      const status = asNumber(read(response, "statusCode")) ?? 0;
      watcherOf(message)?.answered(status, headerIn(read(response, "headers"), "location"));
    },
    "undici:request:trailers": (message) => watcherOf(message)?.ended(),
    "undici:request:error": (message) => watcherOf(message)?.ended(read(message, "error")),
  };
}

function nodeListeners(begin: Begin, isSkipped: (path: string) => boolean): Listeners {
  const watchers = new WeakMap<object, CallWatcher | undefined>();
  const requestOf = (message: unknown): ClientRequest => read(message, "request") as ClientRequest;

  function onStart(message: unknown): void {
    const request = requestOf(message);
    if (watchers.has(request) || isSkipped(request.path)) return;
    const { method, protocol, path } = request;
    const url = `${protocol}//${request.getHeader("host") ?? request.host}`;
    const watcher = begin({ method, url, path, userAgent: request.getHeader("user-agent") });
    watchers.set(request, watcher);
    if (watcher) request.prependOnceListener("close", () => watcher.ended(errorAtClose(request)));
  }

  return {
    // Only later versions of Node have the first. The second comes once the request's body is written.
    "http.client.request.created": onStart,
    "http.client.request.start": onStart,
    "http.client.response.finish"(message) {
      const watcher = watchers.get(requestOf(message));
      if (watcher === undefined) return;
      // Despite the channel's name, only the head has come.
      const response = read(message, "response") as IncomingMessage;
      watcher.answered(response.statusCode ?? 0, response.headers.location);
      response.prependOnceListener("end", () => watcher.ended());
      // A body that nobody reads has no `end`.
      setImmediate(() => response.complete && watcher.ended());
    },
    "http.client.request.error": (message) => watchers.get(requestOf(message))?.ended(read(message, "error")),
  };
}

function errorAtClose(request: ClientRequest): unknown {
  const response = read(request, "res") as IncomingMessage | null;
  if (response === null) return new Error("no answer");
  // Node aborts the request when its reader breaks out of the body.
  return request.aborted ? undefined : response.errored;
}
