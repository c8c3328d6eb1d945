import { AsyncLocalStorage } from "node:async_hooks";
import { common } from "../shared.js";
import { isObject } from "../values.js";
import { cutOffTelegram } from "./dead-sockets.js";
import { nextTurn, startTimer } from "./timers.js";

interface Crash {
  /** Whether an uncaught error is ending the process. */
  begun: boolean;
  /** Settles when the last data has left. */
  sending: Promise<unknown> | undefined;
  /** Present while the bots must act dead. It resolves only if the process lives on after all. */
  held?: Promise<void> | undefined;
  /** True while somebody else's listeners run for an uncaught error. They may be about to exit. */
  deciding?: boolean;
  /** How many such errors are yet to get their event. */
  untold?: number;
  /** The entry script has run a bot before, so a crash is a bot's even before one exists. */
  expectsBot?: boolean;
}

export const crash = common("ending", (): Crash => ({ begun: false, sending: undefined }));

// A copy of 0.2 leaves a crash alone if it has begun, so it tells none twice. Its trackers still wait for ours.
Object.defineProperties(
  common("crash", () => ({})),
  {
    begun: { value: true, writable: true, configurable: true },
    sending: { get: () => crash.sending, configurable: true },
  },
);

/** A tracker's handler that has not exited this long after the sending never will. */
const REPRIEVE = 1000;

const lastWords = common("lastWords", () => new AsyncLocalStorage<true>());

/** Runs a subscriber's work that a crash waits for. Unlike the bot's code, it may still print and call Telegram. */
export function asLastWords<T>(work: () => T): T {
  return lastWords.run(true, work);
}

function isLastWords(): boolean {
  return lastWords.getStore() === true;
}

/** What the calling code must wait for, while a crash is held. */
export function crashHold(): Promise<void> | undefined {
  return crash.held && !isLastWords() ? crash.held : undefined;
}

/**
 * Puts off the end of a process that `error` is about to kill, until `waiting` is over. The bot's code runs on
 * meanwhile, so this keeps it from Telegram, from standard error and from the exit code.
 *
 * Call it from an `onUncaught` listener. Node looks for handlers right after those, and a handler that
 * stood there all along would change what trackers' own handlers do.
 */
export function holdCrash(error: unknown, waiting: Promise<unknown>): void {
  crash.held = new Promise(() => {});
  const undo = [swallowErrors(), putOffExits(), muteStandardError()];
  cutOffTelegram(isLastWords);
  void waiting.then(nextTurn).then(() => {
    for (const step of undo) step();
    raise(error);
  });
}

/** Has the bots act dead while a tracker's handler waits for `waiting`, and go on if it then does not exit. */
export function pauseUntilExit(waiting: Promise<unknown>): void {
  const reconnect = cutOffTelegram(isLastWords);
  crash.held = waiting.then(
    () =>
      new Promise((resume) => {
        startTimer(REPRIEVE, () => {
          reconnect();
          Object.assign(crash, { begun: false, sending: undefined, held: undefined });
          resume();
        });
      }),
  );
}

function ignore(): void {}

function swallowErrors(): () => void {
  process.removeAllListeners("uncaughtExceptionMonitor");
  process.on("uncaughtException", ignore);
  // The callback also keeps out the listeners that the bot adds meanwhile.
  capture(ignore);
  return () => {
    capture(null);
    for (const event of ["uncaughtException", "uncaughtExceptionMonitor", "unhandledRejection"])
      process.removeAllListeners(event);
  };
}

function capture(callback: (() => void) | null): void {
  try {
    process.setUncaughtExceptionCaptureCallback(callback);
  } catch {
    // Node refuses it beside `node:domain`, and other runtimes lack it.
  }
}

function putOffExits(): () => void {
  const { exit, kill } = process;
  const listeners = process.rawListeners("exit") as (() => void)[];
  replaceOnProcess({
    // It must not return, since the code after it expects not to run.
    exit() {
      throw new Error("The process is already ending on an uncaught error.");
    },
    kill: (pid, signal) => pid === process.pid || kill(pid, signal),
  });
  return () => {
    replaceOnProcess({ exit, kill });
    process.removeAllListeners("exit");
    for (const listener of listeners) process.on("exit", listener);
  };
}

function replaceOnProcess(methods: Pick<NodeJS.Process, "exit" | "kill">): void {
  Object.assign(process, methods);
  // For `import { exit } from "node:process"`.
  process.getBuiltinModule?.("node:module")?.syncBuiltinESMExports?.();
}

function muteStandardError(): () => void {
  const { stderr } = process;
  const { write } = stderr;
  stderr.write = (...args: unknown[]) => {
    if (isLastWords()) return Reflect.apply(write, stderr, args);
    const done = args.at(-1);
    if (typeof done === "function") process.nextTick(done);
    return true;
  };
  return () => {
    stderr.write = write;
  };
}

function raise(error: unknown): void {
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
