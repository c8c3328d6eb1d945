import { type ApiCall, type ReplyReader, sameFailure, type UpdateRef } from "../../core/adapter-api.js";
import type { ApiReply } from "../../telegram/reply.js";
import { captureContext } from "../../util/host/async-context.js";
import { patch, patchValue } from "../../util/patch.js";
import { read } from "../../util/values.js";
import { optionsMarker } from "./derived-clients.js";
import type { Api, ApiConfig, Send, Transformer } from "./types.js";

/** The update that a client was made for. grammY makes a client for each. */
export interface ClientUpdate {
  ref: UpdateRef | undefined;
  /** How many calls have gone into the response to its webhook. */
  webhookReplies: number;
}

/** Publishes one attempt on the wire. */
export type Attempt = (call: ApiCall, send: () => Promise<ApiReply>, own?: UpdateRef) => Promise<ApiReply>;

const nothing = (): void => {};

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
  served?: ClientUpdate,
): Transformer {
  return (client, method, payload, signal) => {
    const wire = publishing(client, attemptNow(), served);
    if (transformers.length === 0) return wire(method, payload, signal);

    // A throttler sends each call from the async context of whichever call freed its slot.
    const asCaller = captureContext();
    let deferred = false;
    const inCallerContext: Send = (...args) => (deferred ? asCaller(() => wire(...args)) : wire(...args));
    try {
      return linked(payload, transformers.reduce(stack, inCallerContext)(method, payload, signal));
    } finally {
      deferred = true;
    }
  };
}

/** grammY's error for a refusal holds the caller's payload, of which a transformer may have sent a copy. */
function linked(payload: unknown, reply: Promise<ApiReply>): Promise<ApiReply> {
  if (reply instanceof Promise) {
    // grammY awaits it too, so no rejection is hidden.
    reply.then((answer) => sameFailure(payload, answer), nothing);
  }
  return reply;
}

function publishing(client: Send, attempt: Attempt, served: ClientUpdate | undefined): Send {
  return (method, payload, signal) => {
    // It never reaches Telegram.
    if (signal?.aborted) return client(method, payload, signal);
    const call: ApiCall = { method, payload, signal, reader, webhookReply: false };
    const send = (): Promise<ApiReply> => {
      const before = served?.webhookReplies;
      const reply = client(method, payload, signal);
      call.webhookReply = served?.webhookReplies !== before;
      return reply;
    };
    return attempt(call, send, served?.ref);
  };
}

function stack(previous: Send, transformer: Transformer): Send {
  return (method, payload, signal) => transformer(previous, method, payload, signal);
}

/**
 * Puts the observer beneath all of `api`'s transformers, past and future. `arriving` gives the owner
 * while grammY is copying the transformers to the client of a new update. The returned function takes
 * the `api` of that update's context, which a bot's own context class may have made anything.
 */
export function instrumentApi(
  api: Api,
  attemptNow: () => Attempt,
  arriving: () => ClientUpdate | undefined,
): (client: unknown) => void {
  const { config } = api;
  // Replaced, never changed, so that each update keeps those that it began with.
  let transformers: readonly Transformer[] = config.installedTransformers();

  const Client = api.constructor as new (token: string, options: unknown) => Api;
  const bare = new Client(api.token, api.options);
  bare.config.use((...call) => observer(transformers, attemptNow)(...call));
  patchValue(api, "raw", bare.raw);

  patch(config, "use", (use) => (...added) => {
    // The old client keeps up, for code that took `api.raw` before we replaced it.
    use(...added);
    transformers = [...transformers, ...added];
    return { raw: api.raw, use: config.use, installedTransformers: transformers };
  });
  let latest: { served: ClientUpdate; observer: Transformer } | undefined;
  patchValue(config, "installedTransformers", () => {
    const served = arriving();
    if (served === undefined) return transformers.slice();
    if (latest?.served !== served) latest = { served, observer: observer(transformers, attemptNow, served) };
    return [latest.observer];
  });

  const markOptions = optionsMarker((derived) => {
    if (derived.token === api.token) observeDerived(derived, attemptNow);
  });
  return (client) => {
    const given = latest?.observer;
    latest = undefined;
    try {
      // Only the client that was made for this update. Any other would gain a layer with each update.
      if (given === undefined || !(client instanceof Client)) return;
      if (client.config.installedTransformers()[0] !== given) return;
      hideObserver(client.config, transformers);
      markOptions(client);
    } catch {
      // It is frozen. Its calls are observed all the same, but not those of clients that are built from it.
    }
  };
}

/** Such a client has no owner, so the observer runs its transformers, and keeps each call's async context. */
function observeDerived({ config, raw }: Api, attemptNow: () => Attempt): void {
  const transformers: Transformer[] = [];
  config.use((...call) => observer(transformers, attemptNow)(...call));
  patchValue(config, "use", (...added) => {
    transformers.push(...added);
    return { raw, use: config.use, installedTransformers: transformers };
  });
  patchValue(config, "installedTransformers", () => transformers.slice());
}

/**
 * Has a client list the transformers that its observer runs, in the observer's place. Those that it gains
 * later stand above the observer, so each is linked by itself.
 */
function hideObserver(config: ApiConfig, transformers: readonly Transformer[]): void {
  const add = config.use;
  let listed = transformers;
  // Named as grammY's own are, because Node prints them with the context of a fatal error.
  const installedTransformers = (): Transformer[] => listed.slice();
  const use: ApiConfig["use"] = (...added) => {
    listed = [...listed, ...added];
    return add(...added.map(linking));
  };
  patchValue(config, "installedTransformers", installedTransformers);
  patchValue(config, "use", use);
}

function linking(transformer: Transformer): Transformer {
  return (previous, method, payload, signal) =>
    linked(payload, transformer(previous, method, payload, signal));
}
