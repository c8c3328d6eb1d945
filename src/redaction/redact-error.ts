import { limits } from "../util/limits.js";
import { asString, read } from "../util/values.js";
import { causeOf, errorMessageOf, errorTypeOf, isInstance, safeText } from "./thrown.js";

const BUILT_IN_TYPES = [TypeError, RangeError, SyntaxError, ReferenceError, URIError, EvalError];

/** Properties that say what went wrong. Any other may hold a context, a payload or a user's text. */
const KEPT_PROPERTIES = [
  "code",
  "errno",
  "syscall",
  "status",
  "statusCode",
  "error_code",
  "errorCode",
  "description",
  "method",
  "retryAfter",
];

/**
 * A copy of anything thrown that is safe to log: its type, message, stack, codes and causes, with
 * tokens masked, and without the context or payload that it carried. The original is not touched.
 *
 * @example
 * bot.catch((error) => console.error(redactError(error)));
 */
export function redactError(thrown: unknown): Error {
  return copyOf(thrown, new Set());
}

/** `seen` ends cycles, and its size bounds the whole tree of causes. */
function copyOf(thrown: unknown, seen: Set<unknown>): Error {
  seen.add(thrown);
  const copy = blankCopy(thrown);
  for (const key of KEPT_PROPERTIES) {
    const value = read(thrown, key);
    if (typeof value === "string") Object.assign(copy, { [key]: safeText(value, limits.messageBytes) });
    else if (typeof value === "number") Object.assign(copy, { [key]: value });
  }

  const isNew = (value: unknown): boolean => value != null && !seen.has(value) && seen.size < limits.causes;
  const cause = causeOf(thrown);
  if (isNew(cause)) defineHidden(copy, "cause", copyOf(cause, seen));

  if (isInstance(thrown, AggregateError)) {
    const members = Array.from({ length: limits.causes }, (_, index) => read(read(thrown, "errors"), index));
    defineHidden(
      copy,
      "errors",
      members.flatMap((member) => (isNew(member) ? copyOf(member, seen) : [])),
    );
  }
  return copy;
}

function blankCopy(thrown: unknown): Error {
  const type = errorTypeOf(thrown);
  // A look-alike class: loggers read the constructor's name, and the real class could bring getters along.
  const Base = BUILT_IN_TYPES.find((builtIn) => isInstance(thrown, builtIn)) ?? Error;
  const Copy = Object.defineProperty(class extends Base {}, "name", { value: type });
  const copy = new Copy(errorMessageOf(thrown));
  defineHidden(copy, "name", type);
  copy.stack = stackOf(thrown, copy);
  return copy;
}

function stackOf(thrown: unknown, copy: Error): string {
  const stack = asString(read(thrown, "stack"));
  if (stack === undefined) return `${copy.name}: ${copy.message}`;
  // The stack opens with the message, and a huge one would push the frames past the limit.
  const message = asString(read(thrown, "message")) ?? "";
  const start = stack.indexOf(": ") + 2;
  const shortened =
    message.length > copy.message.length && stack.startsWith(message, start)
      ? stack.slice(0, start) + copy.message + stack.slice(start + message.length)
      : stack;
  return safeText(shortened, limits.stackBytes);
}

function defineHidden(error: Error, key: string, value: unknown): void {
  Object.defineProperty(error, key, { value, writable: true, configurable: true });
}
