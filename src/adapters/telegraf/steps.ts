import { cleanName } from "../../core/names.js";
import { observe } from "../../core/observe.js";
import type { Source } from "../../core/records.js";
import { slot } from "../../core/slot.js";
import type { ActiveUpdate } from "../../core/update.js";
import { triggerStep } from "../shared/naming.js";
import { bindContext, type Step, updateFor } from "../shared/steps.js";
import type { Context } from "./types.js";

/** The scene or wizard step that an update is passing through. It begins the names of the handlers there. */
const scopes = slot<string | undefined>();

/** `next(ctx)` may have replaced the context. Its client still tells which update it is for. */
export function updateOf(context: object): ActiveUpdate | undefined {
  const known = updateFor(context);
  if (known) return known;
  const update = updateFor((context as Context | undefined)?.telegram as object);
  if (update) bindContext(context, update);
  return update;
}

/** Lets a shared step find its update through a replaced context too. */
export function following(step: Step): Step {
  return function (context, next) {
    updateOf(context);
    return step.call(this, context, next);
  };
}

/** Runs `chain` within a scope, and what comes after it outside again. */
export function scoped(scopeFor: (update: ActiveUpdate) => string, chain: Step): Step {
  return function (context, next) {
    const update = updateOf(context);
    if (update === undefined) return chain.call(this, context, next);
    const outer = scopes.get(update);
    const onward = (...args: never[]): unknown => within(update, outer, () => next(...args));
    return within(update, scopeFor(update), () => chain.call(this, context, onward));
  };
}

function within(update: ActiveUpdate, scope: string | undefined, work: () => unknown): unknown {
  const before = scopes.get(update);
  scopes.set(update, scope);
  return observe(work, () => scopes.set(update, before));
}

/** `triggerStep` for a handler that may serve in several scenes, under the name of each. */
export function scopedHandler(name: string, safeName: string, handler: Step, busy: readonly Source[]): Step {
  const steps = new Map<string | undefined, Step>();
  return function (context, next) {
    const update = updateOf(context);
    if (update === undefined) return handler.call(this, context, next);
    const scope = scopes.get(update);
    let step = steps.get(scope);
    if (step === undefined) {
      const inScope = (text: string) => () => cleanName(scope ? `${scope}/${text}` : text);
      step = triggerStep(inScope(name), inScope(safeName), handler, busy);
      steps.set(scope, step);
    }
    return step.call(this, context, next);
  };
}
