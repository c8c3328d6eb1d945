import type { Next } from "../../core/adapter-api.js";
import type { Step } from "../shared/steps.js";

// The parts of GramIO that the adapter touches. What is optional is private, and may be missing.

export type Method = (...args: unknown[]) => unknown;

/** One link of a composer's chain. `inspect()` and `allowed_updates` are worked out from these. */
export interface Entry {
  fn: Step;
  readonly type: string;
  readonly scope: string;
  readonly name?: string | undefined;
  readonly plugin?: string | undefined;
}

export interface MacroHooks {
  preHandler?: unknown;
  derive?: (context: object) => unknown;
}

export type Macro = MacroHooks | ((argument: unknown) => MacroHooks);

export interface ComposerState {
  name?: string | undefined;
  /** Private. `trace()` has one slot, which is the user's, and is not shown `next`. */
  middlewares?: Entry[];
  /** Private. `onError` appends, behind the bot's own handler, which lets no error go further. */
  onErrors?: ((failure: { error: unknown; context: object }) => unknown)[];
  /** Private. Macros come from plugins too, and nothing public lists them. */
  macros?: Record<string, Macro>;
  compiled?: unknown;
}

export interface Composer {
  readonly "~"?: ComposerState;
  run(context: Context, next?: Next): unknown;
}

export interface Plugin {
  /** Private. Most of a plugin's methods pass their arguments on to this composer. */
  readonly _: { readonly composer?: Composer };
}

export interface Context {
  readonly update?: unknown;
  readonly updateType?: string;
}

export interface Call {
  readonly method: string;
  readonly params?: { readonly suppress?: boolean } | undefined;
}

export type ApiCallHook = (call: Call, next: () => Promise<unknown>) => Promise<unknown>;

export type HandleUpdate = (update: unknown) => Promise<unknown>;

export interface Updates {
  readonly isStarted: boolean;
  readonly composer: Composer;
  readonly queue?: {
    readonly isActive?: boolean;
    /** Private. It is `handleUpdate`, bound before anyone could replace that. */
    handler?: HandleUpdate;
  };
  handleUpdate: HandleUpdate;
  /** Internal. `start()` drops its promise, so nothing else tells that the loop has died. */
  startFetchLoop?: Method;
  /** Internal, but the one way to stop polling and keep the queue. */
  stopPolling?: Method;
}

export interface Bot {
  readonly options: {
    readonly token: string;
    readonly api: { fetchOptions?: { signal?: AbortSignal } | undefined };
  };
  readonly info?: unknown;
  readonly api: { getWebhookInfo(params: object): Promise<unknown> };
  readonly updates: Updates;
  /** Private. `onApiCall` cannot keep a hook beneath those that come later. */
  readonly hooks?: { readonly onApiCall?: ApiCallHook[] };
  /** Private. No hook runs between the last `preRequest` and the wire. */
  runHooks?: (type: string, call: Call) => Promise<Call>;
  onApiCall: Method;
  init: Method;
  start(options?: { webhook?: unknown }): unknown;
  stop: Method;
}
