import { observe } from "../../core/observe.js";
import type { BotPublisher } from "../../core/publisher.js";
import { isObject, read } from "../../core/values.js";
import { hasMethods, hasSeam, override } from "../shared/adapter.js";
import { bindContext, runChain, type Step, updateFor } from "../shared/steps.js";
import type { Starting } from "./lifecycle.js";
import { mark, markOf } from "./marks.js";
import { overrideValues } from "./property.js";
import type { ObserveClient } from "./requests.js";
import type { Bot, Context, WebhookResponse } from "./types.js";

interface Arrival {
  readonly raw: unknown;
  readonly response: WebhookResponse | undefined;
}

/**
 * `handleUpdate` makes a client and a context, and runs what `middleware()` gives. The span begins at
 * the last of these, where there is a context and `bot.catch` has not yet taken the errors.
 */
export function instrumentUpdates(
  bot: Bot,
  publisher: BotPublisher,
  starting: Starting,
  observeClient: ObserveClient,
): void {
  // An update waits here for longer than a moment only while the bot is asking who it is.
  const waiting = new Set<Arrival>();
  const claim = (raw: unknown): Arrival | undefined => {
    for (const arrival of waiting) if (arrival.raw === raw && waiting.delete(arrival)) return arrival;
    return undefined;
  };

  override(bot, "handleUpdate", (handleUpdate) => (...args) => {
    const arrival: Arrival = { raw: args[0], response: args[1] };
    waiting.add(arrival);
    const handling = starting(() => handleUpdate.apply(bot, args));
    if (!waiting.has(arrival)) return handling;
    return observe(
      () => handling,
      () => waiting.delete(arrival),
    );
  });

  override(bot, "middleware", (middleware) => () => {
    const chain = middleware.call(bot);
    // With no update waiting, this bot is installed in another as a composer.
    if (waiting.size === 0) return chain;
    const run: Step = (context, next) => {
      const { update: raw, telegram: client } = context as Context;
      const arrival = updateFor(context) ? undefined : claim(raw);
      if (arrival === undefined) return chain(context, next);
      const { response } = arrival;
      return publisher.update(
        raw,
        (update) => {
          if (client === bot.context?.telegram) {
            observeClient(client);
          } else if (isObject(client)) {
            observeClient(client, { update, response });
            bindContext(client, update);
          }
          return runChain(update, chain, context, next);
        },
        { context, via: response === undefined ? "manual" : "webhook" },
      );
    };
    return markOf(chain) ? mark(run) : run;
  });

  if (hasSeam(publisher, hasMethods(bot, "handleError"), "handleError", "updates with the outcome timeout")) {
    overrideValues(bot, "handleError", notingTimeouts);
  }
}

/** An error from the chain has ended its update by now. One that finds it unfinished is Telegraf's own. */
function notingTimeouts(handleError: Bot["handleError"]): Bot["handleError"] {
  if (typeof handleError !== "function") return handleError;
  return function (this: unknown, error, context) {
    updateFor(context)?.fail(error, read(error, "name") === "TimeoutError" ? "timeout" : "error");
    return handleError.call(this, error, context);
  };
}
