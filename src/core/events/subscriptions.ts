import { shared } from "../../util/shared.js";
import type { NamedWrapper } from "./records.js";

/** What a subscription offers beside hearing events. Each is guarded already. */
export interface Subscription {
  /** Tells whether all that it held got through: at once, if there is nothing to wait for. */
  readonly flush: ((timeout: number) => boolean | Promise<boolean>) | undefined;
  /** Milliseconds that a crashing process waits for `flush`. */
  readonly exitTimeout: number | undefined;
  /** Runs `work` outside the contexts that it keeps for updates. */
  readonly detach: NamedWrapper | undefined;
}

export const subscriptions = shared("subscriptions", () => new Set<Subscription>());
