import { checkOptions, describeValue, oneOf, rules } from "../../options/check.js";
import { cleanName } from "../../redaction/clean-name.js";
import { PASSING } from "../events/blame.js";
import { channels } from "../events/channels.js";
import { keepValue } from "../events/keep-value.js";
import { runTask } from "../events/task.js";
import type { OperationKind } from "../events/types.js";
import { runInContext } from "../update/context.js";
import { findContext, isReplay } from "../update/current.js";
import { codeOf, operationIn } from "./operation.js";

/**
 * The options of `span()`.
 *
 * @example
 * const query: SpanOptions = { kind: "db" };
 */
export interface SpanOptions {
  /** With `db` or `http`, its time counts as the database's or as HTTP. Default `custom`. */
  kind?: OperationKind | undefined;
}

const optionRules = { kind: oneOf("custom", "http", "db") };

/**
 * Times `work` inside the update in progress, and returns the very value that it returns. It changes neither the
 * update's handler nor its outcome. Outside an update it only runs `work`. The name becomes a label, so take
 * it from your code, never from the update.
 *
 * @example
 * const picture = await span("render", () => render(chart));
 */
export function span<T>(name: string, work: () => T, options?: SpanOptions): T {
  if (!rules.text.accepts(name)) {
    throw new TypeError(`span(): the name must be ${rules.text.allowed}, not ${describeValue(name)}.`);
  }
  if (typeof work !== "function") {
    throw new TypeError(`span(): expected a function after the name, not ${describeValue(work)}.`);
  }
  if (options !== undefined) checkOptions("span()", options, optionRules);
  const context = channels.operation.hasSubscribers ? findContext() : undefined;
  const operation =
    context && !isReplay(context)
      ? operationIn(context, { name: cleanName(name), kind: options?.kind ?? "custom", automatic: false })
      : undefined;
  if (context === undefined || operation === undefined) return work();

  const { event } = operation;
  const settled = (failed: boolean, value: unknown): void => {
    event.ok = !failed;
    const code = failed ? codeOf(value) : undefined;
    if (code !== undefined) event.code = code;
    // The caller may still recover, so this is never the error's culprit.
    if (failed) operation.fail(value, PASSING);
    else operation.finish();
  };
  return keepValue(work, (sealed) =>
    runTask(() => runInContext({ ...context, event }, () => sealed(), undefined), settled, operation),
  );
}
