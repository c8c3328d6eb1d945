/** Under npm, one Ctrl-C can arrive twice. A signal within this time of the first is its echo. */
const ECHO_MS = 1000;

/** Aborts at the first SIGINT or SIGTERM. A later one ends the process, in case the network holds it up. */
export function onInterrupt(): AbortSignal {
  const controller = new AbortController();
  const interrupt = (): void => {
    controller.abort();
    setTimeout(() => process.off("SIGINT", interrupt).off("SIGTERM", interrupt), ECHO_MS).unref();
  };
  process.on("SIGINT", interrupt).on("SIGTERM", interrupt);
  return controller.signal;
}
