import { type BotPublisher, runTask, type UpdateState } from "../../core/adapter-api.js";
import { guarded, safely } from "../../util/guard.js";
import { patch, patchAccess } from "../../util/patch.js";
import { hasMethods, isObject, read } from "../../util/values.js";
import { hasSeam } from "../shared/adapter.js";
import { bindContext, runChain, type Step, updateFor } from "../shared/steps.js";
import type { Starting } from "./lifecycle.js";
import { mark, markOf } from "./marks.js";
import type { ObserveClient } from "./requests.js";
import type { Bot, Context, WebhookResponse } from "./types.js";

interface WaitingUpdate {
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
  const waiting = new Set<WaitingUpdate>();
  const claim = (raw: unknown): WaitingUpdate | undefined => {
    for (const waiter of waiting) if (waiter.raw === raw && waiting.delete(waiter)) return waiter;
    return undefined;
  };

  patch(bot, "handleUpdate", (handleUpdate) => (...args) => {
    const waiter: WaitingUpdate = { raw: args[0], response: args[1] };
    waiting.add(waiter);
    const handling = starting(() => handleUpdate.apply(bot, args));
    if (!waiting.has(waiter)) return handling;
    return runTask(
      () => handling,
      () => waiting.delete(waiter),
    );
  });

  patch(bot, "middleware", (middleware) => () => {
    const chain = middleware.call(bot);
    // With no update waiting, this bot is installed in another as a composer.
    if (waiting.size === 0) return chain;
    const run = guarded<Step>(chain, (tracked) => (context, next) => {
      const { update: raw, telegram: client } = context as Context;
      const waiter = updateFor(context) ? undefined : claim(raw);
      if (waiter === undefined) return tracked(context, next);
      const { response } = waiter;
      const work = (update: UpdateState): unknown => {
        safely(() => {
          if (client === bot.context?.telegram) {
            observeClient(client);
          } else if (isObject(client)) {
            bindContext(client, update);
            observeClient(client, { ref: update.ref, response });
          }
        });
        return runChain(update, tracked, context, next);
      };
      return publisher.runUpdate(raw, work, { context, via: response === undefined ? "manual" : "webhook" });
    });
    return markOf(chain) ? mark(run) : run;
  });

  if (hasSeam(publisher, hasMethods(bot, "handleError"), "handleError", "updates with the outcome timeout")) {
    patch(bot, "handleError", notingTimeouts);
    patchAccess(bot, "handleError", {
      set: (handler) => (typeof handler === "function" ? guarded(handler, notingTimeouts) : handler),
    });
  }
}

/** An error from the chain has ended its update by now. One that finds it unfinished is Telegraf's own. */
function notingTimeouts(handleError: Bot["handleError"]): Bot["handleError"] {
  return function (this: unknown, error, context) {
    updateFor(context)?.fail(error, read(error, "name") === "TimeoutError" ? "timeout" : "error");
    return handleError.call(this, error, context);
  };
}
