import { type NamedStep, type Next, runStep, runsBare, type UpdateState } from "../../core/adapter-api.js";
import { privateField } from "../../util/private-field.js";

// Wrappers for `(context, next)` functions. They find their update through the context, so one
// composer can serve several bots, and they stand aside for a context of no instrumented bot.

/** A framework's handler or middleware. */
export type Step = (this: unknown, context: object, next: Next) => unknown;

const updates = privateField<UpdateState>();

export function bindContext(context: object, update: UpdateState): void {
  updates.set(context, update);
}

export function updateFor(context: object): UpdateState | undefined {
  return updates.get(context);
}

/** `name` must be clean already. */
export function handlerStep(name: string, run: Step): Step {
  return wrapStep({ kind: "handler", name }, run);
}

/** `name` must be clean already. A `container` holds handlers that we cannot see. */
export function middlewareStep(name: string, run: Step, container = false): Step {
  return wrapStep({ kind: "middleware", name, container }, run);
}

function wrapStep(step: NamedStep, run: Step): Step {
  return function (context, next) {
    const update = updateFor(context);
    if (update === undefined || runsBare(update, step)) return run.call(this, context, next);
    return runStep(update, step, next, (own) => run.call(this, context, own));
  };
}

/** Runs a bot's whole chain for `update`, noting whether the update falls off its end. */
export function runChain(update: UpdateState, chain: Step, context: object, next: Next): unknown {
  bindContext(context, update);
  return chain(context, (...args) => {
    update.passedThrough();
    return next(...args);
  });
}
