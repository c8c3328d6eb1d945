import { type BotPublisher, channels, stepsAreHeard, type UpdateState } from "../../core/adapter-api.js";
import { guarded, safely } from "../../util/guard.js";
import { patch, patchValue } from "../../util/patch.js";
import { hasSeam } from "../shared/adapter.js";
import { runChain } from "../shared/steps.js";
import { type Attempt, type ClientUpdate, instrumentApi } from "./api.js";
import type { Api, Bot, WebhookEnvelope } from "./types.js";

interface Incoming {
  /** Absent while nobody listens, as observing its client is most of what an update would cost. */
  readonly served: ClientUpdate | undefined;
  readonly raw: unknown;
  readonly viaWebhook: boolean;
}

type HandleUpdate = Bot["handleUpdate"];

/**
 * `handleUpdate` copies the transformers, makes the context and asks for `middleware()`, all before its
 * first await. The span begins at the last of these, where there is a context and errors are still bare.
 */
export function instrumentUpdates(bot: Bot, publisher: BotPublisher, attemptNow: () => Attempt): void {
  let arriving: Incoming | undefined;
  const hasOptions = hasSeam(publisher, "options" in bot.api, "api.options", "request or polling events");
  const instrumentClient = hasOptions
    ? instrumentApi(bot.api, attemptNow, () => arriving?.served)
    : undefined;

  overrideHandleUpdate(bot, (handleUpdate) => (raw, envelope) => {
    const isHeard = stepsAreHeard() || channels.request.hasSubscribers;
    const served = isHeard ? { ref: undefined, webhookReplies: 0 } : undefined;
    arriving = { served, raw, viaWebhook: envelope !== undefined };
    try {
      return handleUpdate.call(bot, raw, served && envelope?.send ? counting(envelope, served) : envelope);
    } finally {
      arriving = undefined;
    }
  });

  patch(bot, "middleware", (middleware) => () => {
    const incoming = arriving;
    arriving = undefined;
    const chain = middleware.call(bot);
    // Without an arrival, this bot is installed in another as a composer.
    if (incoming === undefined) return chain;
    const { served, raw, viaWebhook } = incoming;
    return guarded(chain, (tracked) => (context, next) => {
      if (served) safely(() => instrumentClient?.((context as { api: Api }).api));
      const work = (update: UpdateState): unknown => {
        if (served) served.ref = update.ref;
        return runChain(update, tracked, context, next);
      };
      return publisher.runUpdate(raw, work, { context, via: viaWebhook ? "webhook" : "manual" });
    });
  });
}

/** For each Bot class that has been subclassed, its own `handleUpdate` and the bots that replace it. */
const bases = new WeakMap<object, { original: HandleUpdate; replacements: WeakMap<Bot, HandleUpdate> }>();

/** Gets beneath the `handleUpdate` of a subclass, which may await or filter before it calls `super`. */
function overrideHandleUpdate(bot: Bot, replace: (original: HandleUpdate) => HandleUpdate): void {
  const [base, ...subclasses] = prototypesOf(bot).filter((one) => Object.hasOwn(one, "handleUpdate"));
  if (base === undefined || subclasses.length === 0) {
    patch(bot, "handleUpdate", replace);
    return;
  }
  const { original, replacements } = bases.get(base) ?? {
    original: base.handleUpdate,
    replacements: new WeakMap(),
  };
  replacements.set(bot, guarded(original, replace));
  if (bases.has(base)) return;
  function handleUpdate(this: Bot, ...args: Parameters<HandleUpdate>): Promise<void> {
    return (replacements.get(this) ?? original).apply(this, args);
  }
  // By itself, as it serves every bot of the class whatever becomes of this one.
  safely(() => {
    patchValue(base, "handleUpdate", handleUpdate);
    bases.set(base, { original, replacements });
  });
}

/** The most basic comes first. */
function prototypesOf(bot: Bot): Bot[] {
  const prototype: Bot | null = Object.getPrototypeOf(bot);
  return prototype === null ? [] : [...prototypesOf(prototype), prototype];
}

function counting(envelope: WebhookEnvelope, served: ClientUpdate): WebhookEnvelope {
  return {
    send(json) {
      served.webhookReplies++;
      return envelope.send?.(json);
    },
  };
}
