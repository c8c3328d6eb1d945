import { describeValue, rules } from "../../options/check.js";
import { warnProcess } from "../../util/host/process-warning.js";
import { withTimeout } from "../../util/host/timers.js";
import { subscriptions } from "./subscriptions.js";

const DEFAULT_TIMEOUT = 2000;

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
export async function flush(timeout: number = DEFAULT_TIMEOUT): Promise<boolean> {
  if (!rules.milliseconds.accepts(timeout)) {
    // It often stands in a `finally`, where a throw would hide the bot's own result.
    warnProcess(`flush(): the timeout must be ${rules.milliseconds.allowed}, not ${describeValue(timeout)}.`);
    return flush();
  }
  const flushing = Array.from(subscriptions).flatMap((subscription) => subscription.flush?.(timeout) ?? []);
  if (flushing.length === 0) return true;
  const all = Promise.all(flushing).then((results) => results.every(Boolean));
  return withTimeout(all, timeout, false);
}
