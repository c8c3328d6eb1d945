import type { Agent, IncomingMessage } from "node:http";
import { isObject, read } from "../values.js";
import type { Fetch } from "./http.js";
import { onWorkers } from "./runtime.js";

/** The way to the network that a framework was given, for requests of ours that must take it too. */
export interface OwnClient {
  readonly fetch: Fetch;
  /** It leads nowhere else than the host's own `fetch` does, so a thread may use that. */
  readonly isDirect?: boolean | undefined;
}

/** Options of `fetch` that choose no route, and that our requests either set or do not need. */
const INCIDENTAL = ["compress", "duplex", "signal", "method", "body", "keepalive", "timeout", "verbose"];

/** For a framework that calls `given`, or else the global `fetch`, with `options`. Nothing, if that changes nothing. */
export function clientOfFetch(given: unknown, options?: unknown): OwnClient | undefined {
  const own = typeof given === "function" && given !== globalThis.fetch ? (given as Fetch) : undefined;
  const entries = Object.entries(isObject(options) ? options : {});
  const kept = entries.filter(([name, value]) => value !== undefined && !INCIDENTAL.includes(name));
  if (own === undefined && kept.length === 0) return undefined;
  const base: Pick<RequestInit, "headers"> = Object.fromEntries(kept);
  return {
    fetch(url, init) {
      const headers = { ...Object.fromEntries(new Headers(base.headers)), ...init.headers };
      return (own ?? fetch)(url, { ...base, ...init, headers });
    },
  };
}

/** For a framework that gives `agent` to node-fetch, which also takes a function of the URL. */
export function clientOfAgent(agent: unknown): OwnClient | undefined {
  if (!agent || onWorkers || typeof process.getBuiltinModule !== "function") return undefined;
  const settings = stockSettings(agent);
  if (settings?.length === 0) return undefined;
  return {
    fetch: (url, init) =>
      requestThrough(typeof agent === "function" ? agent(new URL(url)) : agent, url, init),
    isDirect: settings?.every((name) => name === "family"),
  };
}

/** What any agent has, or what only tunes its pool. */
const POOL_SETTING = /^(?:keepAlive|max|noDelay$|scheduling$|timeout$|defaultPort$|protocol$|agentKeep)/;

/** The names of the settings that bear on how one of Node's own agents connects. Nothing, for any other agent. */
function stockSettings(agent: object): string[] | undefined {
  const classes = [process.getBuiltinModule("node:http").Agent, process.getBuiltinModule("node:https").Agent];
  const isStock = classes.some(({ prototype }) => prototype === Object.getPrototypeOf(agent));
  if (!isStock || ["createConnection", "addRequest"].some((name) => Object.hasOwn(agent, name)))
    return undefined;
  const options = Object.entries(read(agent, "options") ?? {});
  return options.flatMap(([name, value]) => (value == null || POOL_SETTING.test(name) ? [] : name));
}

async function requestThrough(agent: Agent, ...[url, init]: Parameters<Fetch>): ReturnType<Fetch> {
  const { request } = process.getBuiltinModule(
    url.startsWith("https:") ? "node:https" : "node:http",
  ) as typeof import("node:http");
  const { method, headers, signal, body } = init;
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    request(url, { agent, method, headers, signal }, resolve).on("error", reject).end(body);
  });
  return {
    status: response.statusCode ?? 0,
    text: async () => (await response.setEncoding("utf8").toArray()).join(""),
  };
}
