import { noNext, runStep } from "../../core/adapter-api.js";
import { safely } from "../../util/guard.js";
import { isThenable } from "../../util/values.js";
import { unwrapped } from "../../util/wrapped-errors.js";
import { triggerName } from "../shared/naming.js";
import type { DeclaredStep } from "../shared/roster.js";
import { declareMiddleware, nameIn, updateFor } from "../shared/steps.js";

// Predicates, routers, factories and a boundary's error handler are the bot's code, but no part of its
// chain. They have an event only when they fail, or a boundary further up would leave the error unreported.

type Callback = (subject: never, ...rest: unknown[]) => unknown;

/** For the first argument of `filter`, `drop`, `branch`, `route` or `lazy`. `run` is what to call in its place. */
export function wrapDecider(method: string, decider: unknown, run = decider): unknown {
  if (typeof decider !== "function") return decider;
  const step = declareMiddleware(decider, triggerName(method, decider), true);
  return onFailure(run as Callback, (context: object, error) => publishFailure(step, context, error));
}

export function wrapErrorHandler(handler: unknown): unknown {
  if (typeof handler !== "function") return handler;
  const step = declareMiddleware(handler, triggerName("errorBoundary", handler), true);
  return onFailure(handler as Callback, (given: { ctx: object }, error) => {
    if (!Object.is(unwrapped(error), unwrapped(given))) publishFailure(step, given.ctx, error);
  });
}

function onFailure(callback: Callback, failed: (subject: never, error: unknown) => void): Callback {
  return (subject, ...rest) => {
    try {
      const result = callback(subject, ...rest);
      if (!isThenable(result)) return result;
      // grammY awaits all of these, so a lazy one is started here in its place, and no rejection is hidden.
      const promise = Promise.resolve(result);
      // Listening from the side adds no tick.
      promise.catch((error: unknown) => safely(() => failed(subject, error)));
      return promise;
    } catch (error) {
      safely(() => failed(subject, error));
      throw error;
    }
  };
}

function publishFailure(step: DeclaredStep, context: object, error: unknown): void {
  const rethrow = (): never => {
    throw error;
  };
  const update = updateFor(context);
  try {
    if (update) runStep(update, nameIn(update, step), noNext, rethrow);
  } catch {
    // The span is all that was wanted. The error is on its way already.
  }
}
