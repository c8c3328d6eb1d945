import type { BotPublisher, UpdatesMethod } from "../../core/adapter-api.js";
import { patch } from "../../util/patch.js";
import { hasMethods } from "../../util/values.js";
import { hasSeam, LATE_INSTRUMENT } from "../shared/adapter.js";
import { bindContext, updateFor } from "../shared/steps.js";
import { watchComposer } from "./composer.js";
import { wasTakenUnseen } from "./entries.js";
import type { Composer, HandleUpdate, Updates } from "./types.js";

interface Delivery {
  readonly via: UpdatesMethod | undefined;
  hasContext: boolean;
}

/** `handleUpdate` makes the context and runs the composer before its first await. The span begins there. */
export function instrumentUpdates(updates: Updates, publisher: BotPublisher): void {
  const { composer, queue } = updates;
  if (
    !hasSeam(publisher, hasMethods(composer, "run"), "composer.run", "update, handler or middleware events")
  ) {
    return;
  }
  instrumentChain(composer, publisher);
  let arriving: Delivery | undefined;

  patch(composer, "run", (run) => (context, next) => {
    // A handler may send its own context through the chain again.
    if (updateFor(context)) return run.call(composer, context, next);
    const delivery = arriving;
    arriving = undefined;
    if (delivery) delivery.hasContext = true;
    return publisher.runUpdate(
      context.update,
      (update) => {
        bindContext(context, update);
        return run.call(composer, context, () => {
          if (!wasTakenUnseen(context)) update.passedThrough();
          return next ? next() : Promise.resolve();
        });
      },
      { context, via: delivery?.via },
    );
  });

  const receive = (handle: HandleUpdate, self: object, raw: unknown, via?: UpdatesMethod) => {
    const delivery: Delivery = { via, hasContext: false };
    arriving = delivery;
    try {
      return handle.call(self, raw);
    } finally {
      arriving = undefined;
      // GramIO turns away a kind of update that it has no context for.
      if (!delivery.hasContext) publisher.runUpdate(raw, (update) => update.passedThrough(), { via });
    }
  };

  patch(updates, "handleUpdate", (handle) => (raw) => receive(handle, updates, raw));

  const lost = "events for updates of an unknown kind, and webhook updates may count as manual";
  if (hasSeam(publisher, hasMethods(queue, "handler"), "queue.handler", lost)) {
    // Only the polling loop and `webhookHandler` use the queue.
    patch(queue as { handler: HandleUpdate }, "handler", (handle) => (raw) => {
      return receive(handle, updates, raw, updates.isStarted ? "polling" : "webhook");
    });
  }
}

function instrumentChain(composer: Composer, publisher: BotPublisher): void {
  const { middlewares, macros, onErrors } = composer["~"] ?? {};
  hasSeam(
    publisher,
    Array.isArray(middlewares),
    "list of middleware",
    "events for use, derive, guard or lazy",
  );
  hasSeam(publisher, macros !== undefined, "table of macros", "events for macros");
  watchComposer(composer, () => publisher.warn(...LATE_INSTRUMENT));

  // The composer catches every error. An `onError` hook would hear it, but would also turn GramIO's
  // default error log off. This listener returns nothing, so the error goes on to the bot's own.
  const lost = "events for errors outside handlers and middleware";
  if (hasSeam(publisher, Array.isArray(onErrors), "list of error handlers", lost)) {
    onErrors?.unshift(({ error, context }) => updateFor(context)?.fail(error));
  }
}
