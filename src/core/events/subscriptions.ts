import { warnProcess } from "../../util/host/process-warning.js";
import { common } from "../../util/shared.js";
import type { NamedWrapper } from "./records.js";

/** What a subscription offers beside hearing events. Each is guarded already. */
export interface Subscription {
  /** The subscriber's name, and the only bot that it hears. */
  readonly label: string;
  /** Tells whether all that it held got through: at once, if there is nothing to wait for. */
  readonly flush: ((timeout: number) => boolean | Promise<boolean>) | undefined;
  /** `flush` that blocks. */
  readonly flushSync?: ((timeout: number) => boolean) | undefined;
  /** Milliseconds that a crashing process waits for `flush`. */
  readonly exitTimeout: number | undefined;
  /** Runs `work` outside the contexts that it keeps for updates. */
  readonly detach: NamedWrapper | undefined;
}

export const subscriptions = common("subscriptions", () => new Set<Subscription>());

/** Two of a kind may well be meant, as for two log streams. */
const PILE = 4;

/** A Worker gets its settings only within a request, which tempts its code to subscribe in each. */
export function warnOfPile(label: string): void {
  if (Array.from(subscriptions).filter((other) => other.label === label).length !== PILE) return;
  warnProcess(
    `The subscriber ${label} has been subscribed ${PILE} times, and each repeats its output. ` +
      "A Worker serves many requests, so subscribe once: at global scope, or in the first request.",
  );
}
