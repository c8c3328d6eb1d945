import { privateField } from "../../util/private-field.js";
import { markRefusal } from "../../util/refusals.js";
import type { Step } from "../shared/steps.js";
import { isGuardsRefusal } from "./nestjs-guards.js";

// NestJS hands a method's error to an exception filter, and the listener then ends as if all were well.

interface Taken {
  readonly error: unknown;
}

const filteredListeners = new WeakSet<object>();
const takenErrors = privateField<Taken | undefined>();

/** Notes that an error of `listener` may go to a filter, of which `noteFiltered` will tell. */
export function markFiltered(listener: object): void {
  filteredListeners.add(listener);
}

export function noteFiltered(context: object, error: unknown): void {
  takenErrors.set(context, { error });
}

/** `observe(listener)`, whose span also fails with an error that a filter took. The chain never sees that error. */
export function showingFilteredErrors(listener: Step, observe: (run: Step) => Step): Step {
  if (!filteredListeners.has(listener)) return observe(listener);
  return async (context, next) => {
    let taken: Taken | undefined;
    const failing: Step = async (given, own) => {
      try {
        await listener(given, own);
        taken = takenErrors.get(given);
      } finally {
        takenErrors.set(given, undefined);
      }
      // With no filter, the same error would have gone on to stop the bot.
      if (taken && isGuardsRefusal(taken.error)) markRefusal(taken.error);
      if (taken) throw taken.error;
    };
    try {
      await observe(failing)(context, next);
    } catch (error) {
      if (taken === undefined) throw error;
    }
  };
}
