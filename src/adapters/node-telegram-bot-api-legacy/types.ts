import type { EventEmitter } from "node:events";
import type { ApiReply } from "../../telegram/reply.js";

// The parts of node-telegram-bot-api 0.6x and 1.x that the adapter touches.

export type Listener = (this: unknown, ...args: unknown[]) => unknown;

/** How eventemitter3, in 0.6x, keeps a listener. Node's emitter, in 1.x, keeps the bare function. */
export interface ListenerRecord {
  readonly fn: Listener;
  readonly context: unknown;
  readonly once: boolean;
}

export type Registered = Listener | ListenerRecord;

/** A listener of `onText` or `onReplyToMessage`. */
export interface CallbackEntry {
  readonly regexp?: unknown;
  callback: unknown;
}

export interface RequestOptions {
  form?: object | undefined;
  qs?: object | undefined;
  signal?: AbortSignal | undefined;
}

export interface HttpClient {
  request(method: string, options?: RequestOptions): Promise<unknown>;
  /** Private. The 429 retries happen beneath `request`, and 1.0 has no `fetch` option. */
  _attempt(url: string, ...rest: unknown[]): Promise<{ parsed: ApiReply }>;
}

export interface PollParams {
  readonly offset?: number;
}

export interface PollingLoop {
  /** The very object that each poll sends, in 1.x. */
  readonly params?: PollParams;
  /** The same in 0.6x. */
  readonly options?: { readonly params?: PollParams };
  /** Set while a stop waits for the last poll. */
  readonly _abort?: boolean;
}

export interface Bot {
  readonly token?: string;
  readonly options?: { readonly webHook?: unknown; readonly onlyFirstMatch?: boolean };
  /** Only in 1.x. */
  readonly http?: HttpClient;
  /** Private. Every API method goes through it, and 0.6x has no hook for requests. */
  _request(method: string, options?: RequestOptions): unknown;
  /** Private. Nothing else tells the loop's polls from other `getUpdates` calls. */
  readonly _polling?: PollingLoop | null;
  /** Private. The constructor opens the server and drops the promise. */
  readonly _webHook?: { readonly _server?: EventEmitter; readonly _webServer?: EventEmitter } | null;
  /** Private, as are the two lists. Wrapping at registration would hide a listener from its removal. */
  readonly _events?: Record<string | symbol, Registered | Registered[] | undefined>;
  readonly _textRegexpCallbacks?: CallbackEntry[];
  readonly _replyListeners?: CallbackEntry[];

  emit(event: string | symbol, ...args: unknown[]): boolean;
  removeListener(event: string | symbol, listener: Listener, context?: unknown, once?: boolean): unknown;
  onText(...args: unknown[]): unknown;
  onReplyToMessage(...args: unknown[]): unknown;
  processUpdate(update: unknown, ...rest: unknown[]): unknown;
  startPolling(...args: unknown[]): unknown;
  stopPolling(...args: unknown[]): unknown;
  isPolling(): boolean;
  openWebHook(...args: unknown[]): unknown;
  hasOpenWebHook(): boolean;
}
