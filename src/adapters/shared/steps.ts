import { slot } from "../../core/slot.js";
import type { ActiveUpdate, Next } from "../../core/update.js";

// Wrappers for `(context, next)` functions. They find their update through the context, so one
// composer can serve several bots, and they stand aside for a context of no instrumented bot.

export type Step = (this: unknown, context: object, next: Next) => unknown;

const updates = slot<ActiveUpdate>();

export function bindContext(context: object, update: ActiveUpdate): void {
  updates.set(context, update);
}

export function updateFor(context: object): ActiveUpdate | undefined {
  return updates.get(context);
}

/** `name` must be clean already. */
export function handlerStep(name: string, handler: Step): Step {
  return function (context, next) {
    const update = updateFor(context);
    if (update === undefined || update.skips(name, true)) return handler.call(this, context, next);
    return update.runHandler(name, () => handler.call(this, context, next));
  };
}

/** `name` must be clean already. A `container` holds handlers that we cannot see. */
export function middlewareStep(name: string, middleware: Step, container = false): Step {
  return function (context, next) {
    const update = updateFor(context);
    if (update === undefined || update.skips(name, false)) return middleware.call(this, context, next);
    return update.runMiddleware(name, next, (watched) => middleware.call(this, context, watched), container);
  };
}

/** Runs a bot's whole chain for `update`, noting whether the update falls off its end. */
export function runChain(update: ActiveUpdate, chain: Step, context: object, next: Next): unknown {
  bindContext(context, update);
  return chain(context, (...args) => {
    update.passedThrough();
    return next(...args);
  });
}
