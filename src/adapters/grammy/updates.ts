import { channels } from "../../core/channels.js";
import type { BotPublisher } from "../../core/publisher.js";
import type { Next, Step } from "../../core/steps.js";
import { type ActiveUpdate, stepsAreHeard } from "../../core/update.js";
import { hasSeam, override } from "../shared/adapter.js";
import { runChain } from "../shared/steps.js";
import { type Attempt, instrumentApi, type Owner } from "./api.js";
import type { Api, Bot, WebhookEnvelope } from "./types.js";

interface Arrival {
  /** Absent while nobody listens, as observing its client is most of what an update would cost. */
  readonly owner: Owner | undefined;
  readonly raw: unknown;
  readonly viaWebhook: boolean;
}

type HandleUpdate = Bot["handleUpdate"];

/**
 * `handleUpdate` copies the transformers, makes the context and asks for `middleware()`, all before its
 * first await. The span begins at the last of these, where there is a context and errors are still bare.
 */
export function instrumentUpdates(bot: Bot, publisher: BotPublisher, attemptNow: () => Attempt): void {
  let arriving: Arrival | undefined;
  const hasOptions = hasSeam(publisher, "options" in bot.api, "api.options", "request or polling events");
  const adoptClient = hasOptions ? instrumentApi(bot.api, attemptNow, () => arriving?.owner) : undefined;

  overrideHandleUpdate(bot, (handleUpdate) => (raw, envelope) => {
    const isHeard = stepsAreHeard() || channels.request.hasSubscribers;
    const owner = isHeard ? { anchor: undefined, webhookReplies: 0 } : undefined;
    arriving = { owner, raw, viaWebhook: envelope !== undefined };
    try {
      return handleUpdate.call(bot, raw, owner && envelope?.send ? counting(envelope, owner) : envelope);
    } finally {
      arriving = undefined;
    }
  });

  override(bot, "middleware", (middleware) => () => {
    const arrival = arriving;
    arriving = undefined;
    const chain = middleware.call(bot);
    // Without an arrival, this bot is installed in another as a composer.
    return arrival === undefined ? chain : handle.bind(undefined, arrival, chain);
  });

  function handle({ owner, raw, viaWebhook }: Arrival, chain: Step, context: object, next: Next): unknown {
    if (owner) adoptClient?.((context as { api: Api }).api);
    const work = runOwned.bind(undefined, owner, chain, context, next);
    return publisher.update(raw, work, { context, via: viaWebhook ? "webhook" : "manual" });
  }
}

function runOwned(
  owner: Owner | undefined,
  chain: Step,
  context: object,
  next: Next,
  update: ActiveUpdate,
): unknown {
  if (owner) owner.anchor = update.anchor;
  return runChain(update, chain, context, next);
}

/** For each Bot class that has been subclassed, its own `handleUpdate` and the bots that replace it. */
const bases = new WeakMap<object, { original: HandleUpdate; replacements: WeakMap<Bot, HandleUpdate> }>();

/** Gets beneath the `handleUpdate` of a subclass, which may await or filter before it calls `super`. */
function overrideHandleUpdate(bot: Bot, replace: (original: HandleUpdate) => HandleUpdate): void {
  const [base, ...subclasses] = prototypesOf(bot).filter((one) => Object.hasOwn(one, "handleUpdate"));
  if (base === undefined || subclasses.length === 0) {
    override(bot, "handleUpdate", replace);
    return;
  }
  const { original, replacements } = bases.get(base) ?? {
    original: base.handleUpdate,
    replacements: new WeakMap(),
  };
  replacements.set(bot, replace(original));
  if (bases.has(base)) return;
  bases.set(base, { original, replacements });
  override(base, "handleUpdate", () => {
    return function handleUpdate(this: Bot, ...args) {
      return (replacements.get(this) ?? original).apply(this, args);
    };
  });
}

/** The most basic comes first. */
function prototypesOf(bot: Bot): Bot[] {
  const prototype: Bot | null = Object.getPrototypeOf(bot);
  return prototype === null ? [] : [...prototypesOf(prototype), prototype];
}

function counting(envelope: WebhookEnvelope, owner: Owner): WebhookEnvelope {
  return {
    send(json) {
      owner.webhookReplies++;
      return envelope.send?.(json);
    },
  };
}
