import type { Step } from "../shared/steps.js";

// The parts of Telegraf that we touch, so that gramscope's types compile without it.

export interface MiddlewareObject {
  middleware(): Step;
}

export type Middleware = Step | MiddlewareObject;

export interface Scene extends MiddlewareObject {
  readonly id: string;
  enterHandler: Step;
  leaveHandler: Step;
  enter(...middleware: unknown[]): unknown;
  leave(...middleware: unknown[]): unknown;
}

export interface Stage extends MiddlewareObject {
  readonly scenes: Map<string, unknown>;
  register(...scenes: unknown[]): unknown;
}

export interface Router extends MiddlewareObject {
  readonly handlers: Map<string, unknown>;
  /** Private. No public seam reaches a fallback that is already set. */
  otherwiseHandler?: unknown;
  on(route: string, ...middleware: unknown[]): unknown;
  otherwise(...middleware: unknown[]): unknown;
}

/** Telegraf's own signal is a polyfill, not an `AbortSignal`. */
export interface Signal {
  readonly aborted: boolean;
  addEventListener(type: "abort", listener: () => void): void;
}

export interface Client {
  readonly token: unknown;
  callApi(method: string, payload: unknown, options?: { signal?: Signal | undefined }): Promise<unknown>;
}

export interface WebhookResponse {
  readonly writableEnded?: boolean;
}

export interface Context {
  readonly update: unknown;
  readonly telegram: Client;
  readonly scene?: { readonly current: unknown };
  readonly wizard?: { readonly step: unknown; readonly cursor: unknown };
}

export interface Bot extends MiddlewareObject {
  telegram: Client;
  readonly botInfo: unknown;
  /** What is copied onto each context. */
  readonly context: Partial<Context> | undefined;
  /** Private. It alone hears of a `handlerTimeout`, and `catch` could not pass that on to the handler it replaces. */
  handleError: (error: unknown, context: object) => unknown;
  launch(...args: unknown[]): Promise<void>;
  stop(...args: unknown[]): void;
  createWebhook(...args: unknown[]): Promise<unknown>;
  webhookCallback(...args: unknown[]): unknown;
  handleUpdate(update: unknown, response?: WebhookResponse): Promise<unknown>;
}
