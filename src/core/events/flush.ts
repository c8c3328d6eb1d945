import { describeValue, rules } from "../../options/check.js";
import { warnProcess } from "../../util/host/process-warning.js";
import { allSent } from "../../util/host/timers.js";
import { limits } from "../../util/limits.js";
import { common } from "../../util/shared.js";
import { subscriptions } from "./subscriptions.js";

const preparations = common("beforeFlush", () => new Set<() => void>());

/** Has each `flush()` first call `publishHeld`, for the events that the core holds back. */
export function beforeFlush(publishHeld: () => void): void {
  preparations.add(publishHeld);
}

/**
 * Sends what every subscriber holds, and waits for at most `timeout` ms (2,000 by default). It resolves to
 * whether all of it got through, and never rejects. Call it before `process.exit`, and before a serverless
 * function returns.
 *
 * @example
 * try {
 *   return await handleWebhook(request);
 * } finally {
 *   await flush();
 * }
 */
export async function flush(timeout: number = limits.exitDelay): Promise<boolean> {
  if (!rules.milliseconds.accepts(timeout)) {
    // It often stands in a `finally`, where a throw would hide the bot's own result.
    warnProcess(`flush(): the timeout must be ${rules.milliseconds.allowed}, not ${describeValue(timeout)}.`);
    return flush();
  }
  for (const publishHeld of preparations) publishHeld();
  const results = Array.from(subscriptions, (subscription) => subscription.flush?.(timeout) ?? true);
  return allSent(results, timeout);
}
