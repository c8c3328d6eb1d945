import type { ApiReply } from "../../telegram/reply.js";
import type { Step } from "../shared/steps.js";

// The parts of grammY that we touch, so that gramscope's types compile without it.

export interface MiddlewareObject {
  middleware(): Step;
}

export type Middleware = Step | MiddlewareObject;

/** grammY's signal is a polyfill, not an `AbortSignal`. */
export interface Signal {
  readonly aborted: boolean;
  addEventListener(type: "abort", listener: () => void): void;
  removeEventListener(type: "abort", listener: () => void): void;
}

export type Send = (method: string, payload: unknown, signal?: Signal) => Promise<ApiReply>;
export type Transformer = (
  previous: Send,
  method: string,
  payload: unknown,
  signal?: Signal,
) => Promise<ApiReply>;

export interface ApiConfig {
  use(...transformers: Transformer[]): unknown;
  installedTransformers(): Transformer[];
}

export interface ClientOptions {
  readonly apiRoot?: string;
  readonly environment?: string;
  readonly fetch?: unknown;
  readonly baseFetchConfig?: { readonly agent?: unknown };
  buildUrl?(apiRoot: string, token: string, method: string, environment: string): unknown;
}

export interface Api {
  readonly token: string;
  /** Read-only in grammY's types. No public seam reaches the clients that conversations build from it. */
  options: object | undefined;
  /** Read-only in grammY's types. No public seam gets beneath transformers that are already installed. */
  raw: unknown;
  config: ApiConfig;
  getUpdates(options?: unknown, signal?: Signal): Promise<unknown>;
  getWebhookInfo(signal?: Signal): Promise<unknown>;
}

export interface WebhookEnvelope {
  send?(json: string): unknown;
}

export interface Bot extends MiddlewareObject {
  readonly token: string;
  readonly api: Api;
  readonly botInfo: unknown;
  isInited(): boolean;
  isRunning(): boolean;
  init(...args: unknown[]): Promise<void>;
  start(...args: unknown[]): Promise<void>;
  stop(): Promise<void>;
  handleUpdate(update: unknown, envelope?: WebhookEnvelope): Promise<void>;
}
