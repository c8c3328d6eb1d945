import { slot } from "../../core/slot.js";
import type { NamedStep, Next, Step } from "../../core/steps.js";
import type { ActiveUpdate } from "../../core/update.js";

// Wrappers for `(context, next)` functions. They find their update through the context, so one
// composer can serve several bots, and they stand aside for a context of no instrumented bot.

export type { Step };

const updates = slot<ActiveUpdate>();

export function bindContext(context: object, update: ActiveUpdate): void {
  updates.set(context, update);
}

export function updateFor(context: object): ActiveUpdate | undefined {
  return updates.get(context);
}

/** `name` must be clean already. */
export function handlerStep(name: string, run: Step): Step {
  const step: NamedStep = { name, run, container: false };
  return function (context, next) {
    const update = updateFor(context);
    return update ? update.runHandler(step, this, context, next) : run.call(this, context, next);
  };
}

/** `name` must be clean already. A `container` holds handlers that we cannot see. */
export function middlewareStep(name: string, run: Step, container = false): Step {
  const step: NamedStep = { name, run, container };
  return function (context, next) {
    const update = updateFor(context);
    return update ? update.runMiddleware(step, this, context, next) : run.call(this, context, next);
  };
}

/** Runs a bot's whole chain for `update`, noting whether the update falls off its end. */
export function runChain(update: ActiveUpdate, chain: Step, context: object, next: Next): unknown {
  bindContext(context, update);
  return chain(context, fallOff.bind(undefined, update, next));
}

function fallOff(update: ActiveUpdate, next: Next, ...args: never[]): unknown {
  update.passedThrough();
  return next(...args);
}
