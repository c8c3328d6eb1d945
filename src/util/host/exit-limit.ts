import { limits } from "../limits.js";
import { common } from "../shared.js";

/** The `exitTimeout` of each subscription that has one. */
const stated = common("exitTimeouts", () => new Set<{ readonly timeout: number }>());

/** Counts a subscriber's `exitTimeout` towards `exitLimit`, until the returned function is called. */
export function stateExitTimeout(timeout: number): () => void {
  const entry = { timeout };
  stated.add(entry);
  return () => void stated.delete(entry);
}

/** Milliseconds that an ending process waits for a subscriber with no `exitTimeout`: the longest that another has. */
export function exitLimit(): number {
  return stated.size > 0 ? Math.max(...Array.from(stated, ({ timeout }) => timeout)) : limits.exitDelay;
}
