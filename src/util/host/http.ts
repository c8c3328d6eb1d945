import { networkErrorOf } from "../network-error.js";
import { asString, hasMethods, read } from "../values.js";
import { timeoutSignal } from "./timers.js";

export interface HttpAnswer {
  readonly status: number;
  readonly body: string;
}

/** Tells gramscope's own requests from the bot's. */
export const USER_AGENT = "gramscope";

/** As much of `fetch` as our requests use. */
export type Fetch = (
  url: string,
  init: FetchInit,
) => Promise<{ readonly status: number; text(): Promise<string> }>;

interface FetchInit {
  readonly redirect: "follow" | "manual";
  readonly headers: Record<string, string>;
  readonly method?: string;
  readonly body?: string;
  readonly signal?: AbortSignal;
}

export interface HttpRequest {
  /** Milliseconds for the whole exchange. */
  readonly timeout: number;
  /** Makes it a POST. */
  readonly json?: object;
  readonly followRedirects?: boolean;
}

/**
 * Makes one request to a URL that is a secret. Tracing is off for it, and it rejects with an error
 * whose message is only a cause, such as `ECONNREFUSED`, since the host's own may quote the URL.
 */
export async function requestSecretUrl(
  address: string,
  request: HttpRequest,
  send: Fetch = fetch,
): Promise<HttpAnswer> {
  const { timeout } = request;
  const signal = timeoutSignal(timeout);
  try {
    const [url, init] = fetchArguments(address, request);
    const exchange = async (): Promise<HttpAnswer> => {
      const response = await send(url, { ...init, signal });
      return { status: response.status, body: await response.text() };
    };
    // A bot's own client may not heed the signal.
    const expiry = new Promise<never>((_, reject) => signal.addEventListener("abort", reject));
    return await Promise.race([expiry, hiddenFromSentry(() => hiddenFromOpenTelemetry(exchange))]);
  } catch (error) {
    if (signal.aborted) throw new Error(`no answer in ${timeout / 1000} s`);
    throw new Error(networkErrorOf(error) ?? "the request failed");
  }
}

/** What to give `fetch`, as plain data. */
export function fetchArguments(address: string, { json, followRedirects }: HttpRequest): [string, FetchInit] {
  const url = new URL(address);
  const init: FetchInit = {
    redirect: followRedirects ? "follow" : "manual",
    headers: {
      "user-agent": USER_AGENT,
      ...takeCredentials(url),
      ...(json && { "content-type": "application/json" }),
    },
    ...(json && { method: "POST", body: JSON.stringify(json) }),
  };
  return [url.href, init];
}

/** `fetch` refuses a URL with a password in it, which the frameworks' own clients take. */
function takeCredentials(url: URL): { authorization?: string } {
  if (url.username === "" && url.password === "") return {};
  const credentials = decodeURIComponent(`${url.username}:${url.password}`);
  url.username = "";
  url.password = "";
  return { authorization: `Basic ${Buffer.from(credentials).toString("base64")}` };
}

interface ContextManager {
  active(): { getValue(key: symbol): unknown; setValue(key: symbol, value: unknown): unknown };
  with<T>(context: unknown, work: () => T): T;
}

const OPENTELEMETRY = Symbol.for("opentelemetry.js.api.1");
const SUPPRESS_TRACING = Symbol.for("OpenTelemetry SDK Context Key SUPPRESS_TRACING");

/** Sets the mark that OpenTelemetry's exporters put on their own requests. Sentry 10 obeys it too. */
function hiddenFromOpenTelemetry<T>(work: () => T): T {
  const manager = contextManager();
  return manager ? manager.with(manager.active().setValue(SUPPRESS_TRACING, true), work) : work();
}

/** Whether the running code has that mark. */
export function isTracingSuppressed(): boolean {
  return contextManager()?.active().getValue(SUPPRESS_TRACING) === true;
}

function contextManager(): ContextManager | undefined {
  const registered = read(read(globalThis, OPENTELEMETRY), "context");
  return hasMethods(registered, "active", "with") ? (registered as ContextManager) : undefined;
}

interface SentryContextStrategy {
  withScope<T>(work: (scope: { setSDKProcessingMetadata(data: object): unknown }) => T): T;
}

/** Does what `Sentry.suppressTracing` does, for an SDK that we cannot import. */
function hiddenFromSentry<T>(work: () => T): T {
  const carrier = read(globalThis, "__SENTRY__");
  const strategy = read(read(carrier, asString(read(carrier, "version")) ?? ""), "acs");
  if (!hasMethods(strategy, "withScope")) return work();
  return (strategy as SentryContextStrategy).withScope((scope) => {
    scope.setSDKProcessingMetadata({ __SENTRY_SUPPRESS_TRACING__: true });
    return work();
  });
}
