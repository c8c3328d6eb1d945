import type { Step } from "../shared/steps.js";

// The parts of node-telegram-bot-api 2 that the adapter touches.

export interface FetchResponse {
  text(): Promise<string>;
}

export interface Transport {
  readonly token: string;
  /** Called once for each attempt. The public `fetch` option can be given only to the constructor. */
  fetchImpl(url: string, init: unknown): Promise<FetchResponse>;
  request(method: string, params?: object, signal?: AbortSignal): Promise<unknown>;
}

export interface Bot {
  readonly api: {
    /** Private. The client has no hooks, keeps the token only here, and retries in here. */
    readonly transport?: Transport;
    getWebhookInfo(signal?: AbortSignal): Promise<unknown>;
  };
  /** Private. `use` can only append, and `handleUpdate` shows neither the context nor a handler's error. */
  readonly middleware?: Step[];
  use(...middleware: unknown[]): unknown;
  on(trigger: unknown, ...handlers: unknown[]): unknown;
  command(trigger: unknown, ...handlers: unknown[]): unknown;
  hears(trigger: unknown, ...handlers: unknown[]): unknown;
  startPolling(...args: unknown[]): Promise<void>;
  stop(...args: unknown[]): unknown;
  isRunning(): boolean;
}
