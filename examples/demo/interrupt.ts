/** Under npm, one Ctrl-C can arrive twice. A signal within this time of the first is its echo. */
const ECHO_MS = 1000;

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"];

/** Aborts at the first signal. A later one ends the process, in case the network holds it up. */
export function onInterrupt(): AbortSignal {
  const controller = new AbortController();
  const interrupt = (): void => {
    controller.abort();
    for (const signal of SIGNALS) setTimeout(() => process.off(signal, interrupt), ECHO_MS).unref();
  };
  for (const signal of SIGNALS) process.on(signal, interrupt);
  return controller.signal;
}
