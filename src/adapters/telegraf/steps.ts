import { type BotIdentity, runTask, type UpdateState } from "../../core/adapter-api.js";
import { cleanName } from "../../redaction/clean-name.js";
import { privateField } from "../../util/private-field.js";
import { triggerStep } from "../shared/naming.js";
import { bindContext, middlewareStep, type Step, updateFor } from "../shared/steps.js";
import { mark } from "./marks.js";
import type { Context } from "./types.js";

/** The scene or wizard step that an update is passing through. It begins the names of the handlers there. */
const scopes = privateField<string | undefined>();

/** `next(ctx)` may have replaced the context. Its client still tells which update it is for. */
export function findUpdate(context: object): UpdateState | undefined {
  const known = updateFor(context);
  if (known) return known;
  const update = updateFor((context as Context | undefined)?.telegram as object);
  if (update) bindContext(context, update);
  return update;
}

/** Lets a shared step find its update through a replaced context too. */
export function following(step: Step): Step {
  return function (context, next) {
    findUpdate(context);
    return step.call(this, context, next);
  };
}

/** Runs `chain` within a scope, and what comes after it outside again. */
export function scoped(scopeFor: (update: UpdateState) => string, chain: Step): Step {
  return function (context, next) {
    const update = findUpdate(context);
    if (update === undefined) return chain.call(this, context, next);
    const outer = scopes.get(update);
    const onward = (...args: never[]): unknown => within(update, outer, () => next(...args));
    return within(update, scopeFor(update), () => chain.call(this, context, onward));
  };
}

function within(update: UpdateState, scope: string | undefined, work: () => unknown): unknown {
  const before = scopes.get(update);
  scopes.set(update, scope);
  return runTask(work, () => scopes.set(update, before));
}

/** `triggerStep` for a handler that may serve in several scenes, under the name of each. */
export function scopedHandler(
  name: string,
  safeName: string,
  handler: Step,
  busy: readonly BotIdentity[],
): Step {
  const steps = new Map<string | undefined, Step>();
  return function (context, next) {
    const update = findUpdate(context);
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

/** One span for a chain that holds handlers. */
export function asSpan(name: string, chain: Step): Step {
  return mark(following(middlewareStep(name, chain, true)), "span");
}
