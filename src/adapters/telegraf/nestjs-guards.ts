import { isBotCode } from "../../util/callers.js";
import { safely } from "../../util/guard.js";
import { patch } from "../../util/patch.js";
import { framesOf } from "../../util/stack.js";
import { hasMethods, read } from "../../util/values.js";

// A guard may turn a user away by throwing. It may also just break, as when its database is down.

interface GuardsConsumer {
  /** Private. It runs the guards of one call. */
  tryActivate(
    guards: unknown,
    args: unknown,
    instance: unknown,
    method: unknown,
    type: unknown,
  ): Promise<boolean>;
}

/** What the language throws for a mistake in the code. */
const MISTAKES = ["TypeError", "ReferenceError", "RangeError", "SyntaxError"];

const watched = new WeakSet<object>();
const refusals = new WeakSet<object>();

export function watchGuards(consumer: unknown): void {
  if (!hasMethods(consumer, "tryActivate") || watched.has(consumer as object)) return;
  watched.add(consumer as object);
  patch(consumer as GuardsConsumer, "tryActivate", (tryActivate) => (...args) => {
    const verdict = tryActivate.apply(consumer, args);
    // NestJS awaits this promise too, so listening from the side hides no rejection.
    if (args[4] === "telegraf")
      verdict.catch((error: unknown) => safely(() => isDeliberate(error) && refusals.add(error)));
    return verdict;
  });
}

/** Whether a guard threw `error` to say no. */
export function isGuardsRefusal(error: unknown): error is object {
  return refusals.has(error as object);
}

/** An `HttpException` says so itself. Any other must come from a `throw` in the bot's own code, with no cause. */
function isDeliberate(error: unknown): error is Error {
  if (!(error instanceof Error)) return false;
  const status = hasMethods(error, "getStatus") ? read(error, "status") : undefined;
  if (typeof status === "number") return status < 500;
  const [thrownAt] = framesOf(error);
  return (
    thrownAt !== undefined &&
    isBotCode(thrownAt) &&
    !MISTAKES.includes(error.name) &&
    error.cause === undefined
  );
}
