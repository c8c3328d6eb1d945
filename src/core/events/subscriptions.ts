import { shared } from "../../util/shared.js";
import type { NamedWrapper } from "./records.js";

/** What a subscription offers beside hearing events. Each is guarded already. */
export interface Subscription {
  /** Resolves to whether all that it held got through. */
  readonly flush: ((timeout: number) => Promise<boolean>) | undefined;
  /** Runs `work` outside the contexts that it keeps for updates. */
  readonly detach: NamedWrapper | undefined;
}

export const subscriptions = shared("subscriptions", () => new Set<Subscription>());
