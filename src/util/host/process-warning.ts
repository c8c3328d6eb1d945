import { printable } from "../text.js";
import { onWorkers } from "./runtime.js";

/** Prints a warning as the host does. It is for what no subscriber would show. */
export function warnProcess(message: string): void {
  // There `process.emitWarning` is missing, or prints nothing.
  if (onWorkers) console.warn(`GramscopeWarning: ${printable(message)}`);
  else process.emitWarning(printable(message), "GramscopeWarning");
}
