/** Calls `listener` when an uncaught error is about to end the process, until the returned function is called. */
export function onCrash(listener: (error: unknown) => void): () => void {
  process.on("uncaughtExceptionMonitor", listener);
  return () => void process.off("uncaughtExceptionMonitor", listener);
}

/**
 * Puts off the end of a process that `error` is about to kill, until `wait` is over. It must be called
 * from an `onCrash` listener: Node looks for handlers right after those, and a handler
 * that stood there all along would change what trackers' own handlers do.
 */
export function holdCrash(error: unknown, wait: () => Promise<unknown> | undefined): void {
  // Whoever handles the error also decides when the process ends.
  if (process.listenerCount("uncaughtException") > 0 || process.hasUncaughtExceptionCaptureCallback?.())
    return;
  const waiting = wait();
  if (waiting === undefined) return;

  // Code that runs during the wait would never have run: its errors and exit codes do not count.
  process.on("uncaughtException", () => {});
  process.once("exit", () => {
    process.exitCode = 1;
  });
  process.removeAllListeners("uncaughtExceptionMonitor");

  void waiting.then(() =>
    process.nextTick(() => {
      process.removeAllListeners("uncaughtException");
      throw error; // Not a fault in gramscope, which held this error back while its report was sent.
    }),
  );
}
