import { printable } from "../text.js";

/** Prints a warning as the host does. It is for what no subscriber would show. */
export function warnProcess(message: string): void {
  process.emitWarning(printable(message), "GramscopeWarning");
}
