import { describeValue, rules } from "../../options/check.js";
import { exitLimit } from "../../util/host/exit-limit.js";
import { warnProcess } from "../../util/host/process-warning.js";
import { withTimeout } from "../../util/host/timers.js";
import { limits } from "../../util/limits.js";
import { isThenable } from "../../util/values.js";
import { subscriptions } from "./subscriptions.js";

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
  const results = Array.from(subscriptions, (subscription) => subscription.flush?.(timeout) ?? true);
  const all = Promise.all(results).then((delivered) => delivered.every(Boolean));
  return results.some(isThenable) ? withTimeout(all, timeout, false) : all;
}

/**
 * `flush` for a process that is about to end. It gives nothing to wait for if all is out already. A
 * subscriber without an `exitTimeout` gets the longest that another has, so that 0 still means no wait.
 */
export function flushBeforeCrash(): Promise<unknown> | undefined {
  const waits = Array.from(subscriptions).flatMap(({ flush, exitTimeout = exitLimit() }) => {
    const result = flush?.(exitTimeout);
    return result instanceof Promise && exitTimeout > 0 ? withTimeout(result, exitTimeout, false) : [];
  });
  return waits.length > 0 ? Promise.all(waits) : undefined;
}
