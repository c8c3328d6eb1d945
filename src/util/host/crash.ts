import { shared } from "../shared.js";
import { isObject, read } from "../values.js";
import { nextTurn } from "./timers.js";

/** What is to come of an uncaught error. */
export type Fate =
  /** Node prints it and exits, unless `holdCrash` puts that off. */
  | "fatal"
  /** An error tracker's handler reports it and then exits. */
  | "tracked"
  /** The program's own handler decides. */
  | "handled";

/** The handlers of Sentry, Honeybadger and Bugsnag. Each ends the process if it is the only one. */
const TRACKER_HANDLERS: ((handler: { name: string }) => boolean)[] = [
  (handler) => read(handler, "_errorHandler") === true,
  (handler) => handler.name === "honeybadgerUncaughtExceptionListener",
  (handler) => handler.name === "_handler" && String(handler).includes("onUncaughtException"),
];

/** Once the process is known to be ending, `sending` settles when its last data has left. */
export const crash = shared("crash", () => ({
  begun: false,
  sending: undefined as Promise<unknown> | undefined,
}));

/** Calls `listener` for each uncaught error, before any handler. It does not handle the error. */
export function onUncaught(listener: (error: unknown) => void): void {
  // Not every host has a process that can end.
  process.on?.("uncaughtExceptionMonitor", listener);
}

export function fateOfUncaught(): Fate {
  if (process.hasUncaughtExceptionCaptureCallback?.()) return "handled";
  const [handler, another] = process
    .listeners("uncaughtException")
    .filter(({ name }) => name !== "domainUncaughtExceptionClear");
  if (handler === undefined) return "fatal";
  return !another && TRACKER_HANDLERS.some((matches) => matches(handler)) ? "tracked" : "handled";
}

/** Runs `task`, ahead of other exit hooks, if the handlers that are about to run call `process.exit`. */
export function ifHandlerExits(task: () => void): void {
  process.prependListener("exit", task);
  queueMicrotask(() => process.off("exit", task));
}

/** Node hides a rejected value that is no error behind one of its own, which only quotes it. */
export function quotedRejection(error: unknown): string | undefined {
  if (read(error, "code") !== "ERR_UNHANDLED_REJECTION") return undefined;
  return /with the reason "(.*)"\.$/s.exec(String(read(error, "message")))?.[1];
}

/**
 * Puts off the end of a process that `error` is about to kill, until `waiting` is over. It must be called
 * from an `onUncaught` listener: Node looks for handlers right after those, and a handler
 * that stood there all along would change what trackers' own handlers do.
 */
export function holdCrash(error: unknown, waiting: Promise<unknown>): void {
  // Code that runs during the wait would never have run: its errors and exit codes do not count.
  process.on("uncaughtException", () => {});
  process.once("exit", () => {
    process.exitCode = 1;
  });
  process.removeAllListeners("uncaughtExceptionMonitor");
  void waiting.then(nextTurn).then(() => raise(error));
}

function raise(error: unknown): void {
  process.removeAllListeners("uncaughtException");
  process.removeAllListeners("unhandledRejection");
  const rethrow = (): never => {
    throw error; // Not a fault in gramscope, which held this error back while its report was sent.
  };
  if (!isObject(error) || !Object.hasOwn(error, "stack")) {
    process.nextTick(rethrow);
    return;
  }
  // Node quotes a line of source above the error. For a throw it would be ours, as if the fault were.
  void Promise.reject(error);
  // `--unhandled-rejections` can make a rejection harmless.
  setImmediate(rethrow);
}
