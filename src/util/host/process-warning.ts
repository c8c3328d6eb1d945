import { printable } from "../text.js";
import { read } from "../values.js";
import { onExit } from "./exit.js";
import { onWorkers } from "./runtime.js";

const NAME = "GramscopeWarning";

/** Prints a warning as the host does, even if the process ends at once. It is for what no subscriber would show. */
export function warnProcess(message: string): void {
  const text = printable(message);
  // There `process.emitWarning` is missing, or prints nothing.
  if (onWorkers) console.warn(`${NAME}: ${text}`);
  else if (read(process, "_exiting") === true) emitNow(text);
  else emitSoon(text);
}

/** Node prints a warning on the next tick, which an ending process never reaches. */
function emitSoon(text: string): void {
  let due = true;
  const stopWatching = onExit(() => due && emitNow(text));
  // Ticks run in order, so this one comes just before Node's own.
  process.nextTick(() => {
    due = false;
    stopWatching();
  });
  process.emitWarning(text, NAME);
}

/** Node's printer is a listener of this event, so `--no-warnings` and the app's own listeners still apply. */
function emitNow(text: string): void {
  try {
    process.emit("warning", Object.assign(new Error(text), { name: NAME }));
  } catch {
    // A listener's throw would change the exit code.
  }
}
