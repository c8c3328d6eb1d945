import { AsyncResource } from "node:async_hooks";
import type { ApiCall, ApiReply, ReplyReader } from "../../core/request.js";
import type { UpdateScope } from "../../core/update.js";
import { read } from "../../core/values.js";
import type { Api, ApiConfig, Send, Transformer } from "./types.js";

/** The update that a client was made for. grammY makes a client for each. */
export interface Owner {
  update: UpdateScope | undefined;
  /** How many calls have gone into the response to its webhook. */
  webhookReplies: number;
}

/** Publishes one attempt on the wire. */
export type Attempt = (call: ApiCall, send: () => Promise<ApiReply>) => Promise<ApiReply>;

const UNSENT: ApiReply = { ok: false, description: "grammY could not send this call." };

/** Older versions of grammY pass on the error of an answer that is no JSON without wrapping it. */
const TRANSPORT_ERRORS: readonly unknown[] = ["HttpError", "FetchError", "AbortError", "SyntaxError"];

/** Any other error is about a call that grammY could not send, such as one with a BigInt in it. */
const reader: ReplyReader = {
  resolved: (reply) => reply as ApiReply,
  rejected: (error) => (TRANSPORT_ERRORS.includes(read(error, "name")) ? undefined : UNSENT),
};

/**
 * Runs `transformers` as grammY would, and publishes what comes out beneath the last of them. So a
 * retry is an attempt of its own, and a call that a transformer answers itself is none.
 */
function observer(
  transformers: readonly Transformer[],
  attemptNow: () => Attempt,
  owner?: Owner,
): Transformer {
  return (client, method, payload, signal) => {
    const attempt = attemptNow();
    const wire: Send = (method, payload, signal) => {
      // It never reaches Telegram.
      if (signal?.aborted) return client(method, payload, signal);
      const call: ApiCall = { method, payload, signal, reader, update: owner?.update, webhookReply: false };
      return attempt(call, () => {
        const before = owner?.webhookReplies;
        const reply = client(method, payload, signal);
        call.webhookReply = owner?.webhookReplies !== before;
        return reply;
      });
    };
    if (transformers.length === 0) return wire(method, payload, signal);

    // A throttler sends each call from the async context of whichever call freed its slot.
    const caller = new AsyncResource("gramscope.request");
    let deferred = false;
    const inCallerContext: Send = (...args) =>
      deferred ? caller.runInAsyncScope(wire, undefined, ...args) : wire(...args);
    try {
      return transformers.reduce(stack, inCallerContext)(method, payload, signal);
    } finally {
      deferred = true;
    }
  };
}

function stack(previous: Send, transformer: Transformer): Send {
  return (method, payload, signal) => transformer(previous, method, payload, signal);
}

/**
 * Puts the observer beneath all of `api`'s transformers, past and future. `arriving` gives the owner
 * while grammY is copying the transformers to the client of a new update. The returned function takes
 * that client once it is ready.
 */
export function instrumentApi(
  api: Api,
  attemptNow: () => Attempt,
  arriving: () => Owner | undefined,
): (client: Api, owner: Owner) => void {
  const { config } = api;
  const { use } = config;
  // Replaced, never changed, so that each update keeps those that it began with.
  let transformers: readonly Transformer[] = config.installedTransformers();

  const bare = new (api.constructor as new (token: string, options: unknown) => Api)(api.token, api.options);
  bare.config.use((...call) => observer(transformers, attemptNow)(...call));
  api.raw = bare.raw;

  config.use = (...added) => {
    // The old client keeps up, for code that took `api.raw` before we replaced it.
    use(...added);
    transformers = [...transformers, ...added];
    return { raw: api.raw, use: config.use, installedTransformers: transformers };
  };
  config.installedTransformers = () => {
    const owner = arriving();
    return owner ? [observer(transformers, attemptNow, owner)] : transformers.slice();
  };
  watchDerivedClients(Object.getPrototypeOf(api));

  return (client, owner) => {
    hideObserver(client.config, transformers);
    const observerFor: ObserverFor = (token) =>
      token === api.token ? observer([], attemptNow, owner) : undefined;
    client.options = { ...client.options, [OBSERVER_FOR]: observerFor };
  };
}

/** Has a client list the transformers that its observer runs, in the observer's place. */
function hideObserver(config: ApiConfig, transformers: readonly Transformer[]): void {
  const { installedTransformers } = config;
  config.installedTransformers = () => [...transformers, ...installedTransformers().slice(1)];
}

/** Marks the options of an update's client. Shared, as only one copy of this package can watch `config`. */
const OBSERVER_FOR = Symbol.for("gramscope.grammy.observerFor");
type ObserverFor = (token: string) => Transformer | undefined;

/**
 * Conversations build a client from those options, with none of the bot's transformers. Nothing announces
 * it but its constructor's assignment to `config`. The setter leaves every other client as it would have been.
 */
function watchDerivedClients(prototype: object): void {
  if (Object.hasOwn(prototype, "config")) return;
  Object.defineProperty(prototype, "config", {
    configurable: true,
    set(this: Api, config: ApiConfig) {
      Object.defineProperty(this, "config", {
        value: config,
        writable: true,
        enumerable: true,
        configurable: true,
      });
      const found = (this.options as { [OBSERVER_FOR]?: ObserverFor } | undefined)?.[OBSERVER_FOR]?.(
        this.token,
      );
      if (found === undefined) return;
      config.use(found);
      hideObserver(config, []);
    },
  });
}
