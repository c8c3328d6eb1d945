import { patchValue } from "../patch.js";
import { read } from "../values.js";
import { onWorkers } from "./runtime.js";

// Watches the errors that nothing caught. A listener for them would count as handling them, and would make
// the listeners of pm2 and of trackers, which exit only when they are alone, keep a broken process alive.

/** What is to come of an uncaught error. */
export type Fate =
  /** Node prints it and exits, unless `holdCrash` puts that off. */
  | "fatal"
  /** An error tracker's handler reports it and then exits. */
  | "tracked"
  /** Somebody else's listener decides. */
  | "handled";

/** The handlers of Sentry, Honeybadger and Bugsnag. Each ends the process if it is the only one. */
const TRACKER_HANDLERS: ((handler: { name: string }) => boolean)[] = [
  (handler) => read(handler, "_errorHandler") === true,
  (handler) => handler.name === "honeybadgerUncaughtExceptionListener",
  (handler) => handler.name === "_handler" && String(handler).includes("onUncaughtException"),
];

/** Calls `listener` for each uncaught error, before any handler. A rejection that no listener took is one too. */
export function onUncaught(listener: (error: unknown, wasRejection: boolean) => void): void {
  // Not every host has a process that can end.
  process.on?.("uncaughtExceptionMonitor", (error, origin) =>
    listener(error, origin === "unhandledRejection"),
  );
}

/** Neither may throw. */
interface ListenerWatch {
  /** Called for each unhandled rejection, Bluebird's too, before any listener. */
  rejected(reason: unknown, promise: unknown): void;
  /** Called when a listener for uncaught errors throws. Node then ends the process with no `exit` event. */
  listenerThrew(): void;
}

export function watchListeners(watch: ListenerWatch): void {
  const emitter: NodeJS.EventEmitter = process;
  const original = emitter.emit;
  if (onWorkers || typeof original !== "function") return;
  // Not `patch`, and no `catch`: Node would quote our line for a listener's error that we threw again.
  patchValue(emitter, "emit", function emit(this: unknown, name: string | symbol, ...args: unknown[]) {
    if (name === "unhandledRejection") watch.rejected(args[0], args[1]);
    let threw = true;
    try {
      const hadListeners = original.call(this, name, ...args);
      threw = false;
      return hadListeners;
    } finally {
      if (threw && name === "uncaughtException") watch.listenerThrew();
    }
  });
}

export function fateOfUncaught(): Fate {
  if (process.hasUncaughtExceptionCaptureCallback?.()) return "handled";
  const [handler, another] = process
    .listeners("uncaughtException")
    .filter(({ name }) => name !== "domainUncaughtExceptionClear");
  if (handler === undefined) return "fatal";
  return !another && TRACKER_HANDLERS.some((matches) => matches(handler)) ? "tracked" : "handled";
}

/** Node hides a rejected value that is no error behind one of its own, which only quotes it. */
export function quotedRejection(error: unknown): string | undefined {
  if (read(error, "code") !== "ERR_UNHANDLED_REJECTION") return undefined;
  return /with the reason "(.*)"\.$/s.exec(String(read(error, "message")))?.[1];
}
