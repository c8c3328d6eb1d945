import { runTask, type UpdateState } from "../../core/adapter-api.js";
import { privateField } from "../../util/private-field.js";
import { read } from "../../util/values.js";
import type { DeclaredStep } from "../shared/roster.js";
import { bindContext, type Lookup, type Step, updateFor, wrapStep } from "../shared/steps.js";
import { mark } from "./marks.js";

/** The scene or wizard step that an update is passing through. It begins the names of the handlers there. */
const scopes = privateField<string | undefined>();

/** `next(ctx)` may have replaced the context. Its client still tells which update it is for. */
export function findUpdate(context: object): UpdateState | undefined {
  const known = updateFor(context);
  if (known) return known;
  const update = updateFor(read(context, "telegram") as object);
  if (update) bindContext(context, update);
  return update;
}

const lookup: Lookup = { update: findUpdate, scope: (update) => scopes.get(update) };

/** `wrapStep` for a step that may get a replaced context, and may serve in several scenes. */
export function following(step: DeclaredStep, run: Step): Step {
  return wrapStep(step, run, lookup);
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

/** One span for a chain that holds handlers. */
export function asSpan(step: DeclaredStep, chain: Step): Step {
  return mark(following(step, chain), "span");
}
