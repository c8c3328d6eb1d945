import { redactError } from "../../../redaction/redact-error.js";
import { framesOf } from "../../../util/stack.js";
import { printable } from "../../../util/text.js";

/** A redacted copy of `thrown`, in which the only line breaks are those before stack frames. */
export function loggableError(thrown: unknown): Error {
  return makePrintable(redactError(thrown));
}

function makePrintable(error: Error): Error {
  const frames = framesOf(error).map(({ text }) => text);

  for (const [key, value] of Object.entries(error)) {
    if (typeof value === "string") Object.assign(error, { [key]: printable(value) });
  }
  error.message = printable(error.message);
  error.stack = [`${error.name}: ${error.message}`, ...frames.map(printable)].join("\n");
  for (const inner of innerErrors(error)) makePrintable(inner);
  return error;
}

/** The cause of a loggable error, and its members if it is an aggregate. */
export function innerErrors(error: Error): Error[] {
  return [...(error.cause ? [error.cause as Error] : []), ...(membersOf(error) ?? [])];
}

/** A loggable error as plain data, for whatever would serialise an Error as `{}`. */
export function errorData(error: Error): object {
  const members = membersOf(error);
  return {
    type: error.name,
    ...error,
    message: error.message,
    stack: error.stack,
    ...(error.cause ? { cause: errorData(error.cause as Error) } : undefined),
    ...(members && { errors: members.map(errorData) }),
  };
}

function membersOf(error: Error): Error[] | undefined {
  return (error as { errors?: Error[] }).errors;
}
