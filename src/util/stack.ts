import { limits } from "./limits.js";
import { ownCopy } from "./text.js";

/** One line of a stack trace. Its strings are copies, so keeping one does not keep the whole stack. */
export interface StackFrame {
  /** The line as it stood. */
  readonly text: string;
  /** The file's path or URL, without a query. Empty for native code. */
  readonly path: string;
  /** `bot.ts:14`. Absent for native code. */
  readonly place: string | undefined;
  /** Absent for native code. */
  readonly line: number | undefined;
  /** The function's bare name, with no `async`, `new`, receiver or `[as alias]`. Absent if it has none. */
  readonly function: string | undefined;
  /** Whether the function was awaiting the one above it, and so was not on the stack. */
  readonly isAsync: boolean;
  /** The installed package that the file belongs to. */
  readonly package: string | undefined;
  /** Whether it is one of Node's own. */
  readonly builtIn: boolean;
}

const FRAME = /^ +at /;
const POSITION = /:(\d+):\d+\)?$/;
/** The last `node_modules` of a path holds the package, also in pnpm's layout. */
const PACKAGE = /^.*[\\/]node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)/;

/** The frames of an error, innermost first. */
export function framesOf({ stack = "", message }: Pick<Error, "stack" | "message">): StackFrame[] {
  // A stack opens with the message, which may hold lines that look like frames.
  const start = message === "" ? -1 : stack.indexOf(`: ${message}`);
  const below = start === -1 ? stack : stack.slice(start + message.length + 2);
  return below
    .split("\n")
    .filter((line) => FRAME.test(line))
    .map(parseFrame);
}

/** The frames of the running code, this function's first. They are read as text, so that source maps apply. */
export function currentFrames(depth: number): StackFrame[] {
  const limit = Error.stackTraceLimit;
  Reflect.set(Error, "stackTraceLimit", depth);
  const { stack } = new Error();
  Reflect.set(Error, "stackTraceLimit", limit);
  return typeof stack === "string" ? framesOf({ stack, message: "" }) : [];
}

function parseFrame(line: string): StackFrame {
  const text = ownCopy(line);
  const call = text.length > limits.frameLength ? "" : text.replace(FRAME, "");
  const isAsync = call.startsWith("async ");
  const rest = isAsync ? call.slice("async ".length) : call;
  const open = rest.endsWith(")") ? rest.indexOf(" (") : -1;
  const location = open === -1 ? rest : rest.slice(open + 2);
  const position = POSITION.exec(location);
  const path = position ? location.slice(0, position.index).replace(/\?.*/, "") : "";
  const name = PACKAGE.exec(path)?.[1]?.replace("\\", "/");
  return {
    text,
    path: ownCopy(path),
    place: position ? ownCopy(`${path.split(/[\\/ (]/).at(-1)}:${position[1]}`) : undefined,
    line: position ? Number(position[1]) : undefined,
    function: open === -1 ? undefined : bareName(rest.slice(0, open)),
    isAsync,
    package: name && ownCopy(name),
    builtIn: path.startsWith("node:"),
  };
}

/** `save` for `new save`, `Order.save` and `Object.save [as run]`. */
function bareName(label: string): string | undefined {
  const name = label
    .replace(/^new | \[as .*\]$/g, "")
    .split(".")
    .at(-1);
  return name && name !== "<anonymous>" ? ownCopy(name) : undefined;
}
