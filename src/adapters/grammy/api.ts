import { AsyncResource } from "node:async_hooks";
import type { Anchor } from "../../core/anchor.js";
import type { ApiCall, ApiReply, ReplyReader } from "../../core/request.js";
import { read } from "../../core/values.js";
import { markOptions } from "./derived-clients.js";
import type { Api, ApiConfig, Send, Signal, Transformer } from "./types.js";

/** The update that a client was made for. grammY makes a client for each. */
export interface Owner {
  anchor: Anchor | undefined;
  /** How many calls have gone into the response to its webhook. */
  webhookReplies: number;
}

/** Publishes one attempt on the wire. */
export type Attempt = (call: ApiCall, send: () => Promise<ApiReply>, anchor?: Anchor) => Promise<ApiReply>;

interface Call extends ApiCall {
  signal: Signal | undefined;
}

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
  return transform.bind(undefined, transformers, attemptNow, owner);
}

function transform(
  transformers: readonly Transformer[],
  attemptNow: () => Attempt,
  owner: Owner | undefined,
  client: Send,
  method: string,
  payload: unknown,
  signal?: Signal,
): Promise<ApiReply> {
  const wire: Send = publishCall.bind(undefined, attemptNow(), owner, client);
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
}

function publishCall(
  attempt: Attempt,
  owner: Owner | undefined,
  client: Send,
  method: string,
  payload: unknown,
  signal?: Signal,
): Promise<ApiReply> {
  // It never reaches Telegram.
  if (signal?.aborted) return client(method, payload, signal);
  const call: Call = { method, payload, signal, reader, webhookReply: false };
  return attempt(call, send.bind(undefined, client, call, owner), owner?.anchor);
}

function send(client: Send, call: Call, owner: Owner | undefined): Promise<ApiReply> {
  const before = owner?.webhookReplies;
  const reply = client(call.method, call.payload, call.signal);
  call.webhookReply = owner?.webhookReplies !== before;
  return reply;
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
): (client: Api) => void {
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

  let marked: object | undefined;
  return (client) => {
    hideObserver(client.config, transformers);
    marked ??= markOptions(client, (derived) => {
      if (derived.token === api.token) observeDerived(derived, attemptNow);
    });
    client.options = marked;
  };
}

/** Such a client has no owner, so the observer runs its transformers, and keeps each call's async context. */
function observeDerived({ config, raw }: Api, attemptNow: () => Attempt): void {
  const transformers: Transformer[] = [];
  config.use((...call) => observer(transformers, attemptNow)(...call));
  config.use = (...added) => {
    transformers.push(...added);
    return { raw, use: config.use, installedTransformers: transformers };
  };
  config.installedTransformers = () => transformers.slice();
}

/** Has a client list the transformers that its observer runs, in the observer's place. */
function hideObserver(config: ApiConfig, transformers: readonly Transformer[]): void {
  const { installedTransformers } = config;
  // Not assigned as a literal, which V8 would allocate as if it were to live long.
  const list = (): Transformer[] => [...transformers, ...installedTransformers().slice(1)];
  config.installedTransformers = list;
}
