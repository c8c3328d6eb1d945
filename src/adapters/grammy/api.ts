import { AsyncResource } from "node:async_hooks";
import type { ApiCall, ApiReply } from "../../core/request.js";
import type { UpdateScope } from "../../core/update.js";
import type { Api, ApiConfig, Send, Signal, Transformer } from "./types.js";

/** The update that a client was made for. grammY makes a client for each. */
export interface Owner {
  update: UpdateScope | undefined;
  /** How many calls have gone into the response to its webhook. */
  webhookReplies: number;
}

/** Publishes one attempt on the wire. `caller` is the signal that the call began with. */
export type Attempt = (
  call: ApiCall,
  send: () => Promise<ApiReply>,
  caller: Signal | undefined,
) => Promise<ApiReply>;

/**
 * Runs `transformers` as grammY would, and publishes what comes out beneath the last of them. So a
 * retry is an attempt of its own, and a call that a transformer answers itself is none.
 */
export function observer(transformers: readonly Transformer[], attempt: Attempt, owner?: Owner): Transformer {
  return (client, method, payload, callerSignal) => {
    const wire: Send = (method, payload, signal) => {
      // It never reaches Telegram.
      if (signal?.aborted) return client(method, payload, signal);
      const call: ApiCall = { method, payload, signal, update: owner?.update, webhookReply: false };
      const send = (): Promise<ApiReply> => {
        const before = owner?.webhookReplies;
        const reply = client(method, payload, signal);
        call.webhookReply = owner?.webhookReplies !== before;
        return reply;
      };
      return attempt(call, send, callerSignal);
    };
    if (transformers.length === 0) return wire(method, payload, callerSignal);

    // A throttler sends each call from the async context of whichever call freed its slot.
    const caller = new AsyncResource("gramscope.request");
    let deferred = false;
    const inCallerContext: Send = (...args) =>
      deferred ? caller.runInAsyncScope(wire, undefined, ...args) : wire(...args);
    try {
      return transformers.reduce(stack, inCallerContext)(method, payload, callerSignal);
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
 * while grammY is copying the transformers to the client of a new update.
 */
export function instrumentApi(api: Api, attempt: Attempt, arriving: () => Owner | undefined): void {
  const { config } = api;
  const { use } = config;
  const transformers = config.installedTransformers();

  const bare = new (api.constructor as new (token: string, options: unknown) => Api)(api.token, api.options);
  bare.config.use(observer(transformers, attempt));
  api.raw = bare.raw;

  config.use = (...added) => {
    // The old client keeps up, for code that took `api.raw` before we replaced it.
    use(...added);
    transformers.push(...added);
    return { raw: api.raw, use: config.use, installedTransformers: transformers };
  };
  config.installedTransformers = () => {
    const owner = arriving();
    return owner ? [observer(transformers.slice(), attempt, owner)] : transformers.slice();
  };
  watchDerivedClients(Object.getPrototypeOf(api));
}

const OBSERVER = Symbol("gramscope.observer");

/** Has any client that is built from `api.options`, as conversations build theirs, publish its attempts. */
export function passOnObserver(api: Api, attempt: Attempt, owner: Owner): void {
  api.options = { ...api.options, [OBSERVER]: () => observer([], attempt, owner) };
}

/**
 * Such a client has none of the bot's transformers, and nothing announces it but its constructor's
 * assignment to `config`. The setter leaves every client without our mark as it would have been.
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
      const makeObserver = (this.options as { [OBSERVER]?: () => Transformer } | undefined)?.[OBSERVER];
      if (makeObserver) config.use(makeObserver());
    },
  });
}
