import { type Publisher, type Run, runTask } from "../../core/adapter-api.js";
import { safely, safelyLater } from "../../util/guard.js";
import { nextTurn } from "../../util/host/timers.js";
import { patch } from "../../util/patch.js";
import { isObject } from "../../util/values.js";
import { startReady } from "../shared/implied-runs.js";
import type { Bot } from "./types.js";

export interface Polling {
  /** The run that a `getUpdates` call is a poll of, if the bot is polling. */
  run(): Run | undefined;
  /** Takes the outcome of a poll, after its last attempt. */
  settled(failed: boolean, value: unknown): void;
  /** Whether a poll returned this very update. */
  returned(update: unknown): boolean;
}

/** A run lasts from `startPolling` until `stop`, or until the loop ends by itself. */
export function instrumentPolling(bot: Bot, publisher: Publisher): Polling {
  const polled = new WeakSet<object>();
  const start = (): Run => startReady(publisher, "polling");
  let run: Run | undefined;
  /** True for a loop that began before `instrument`, whose promise we do not have. */
  let joined = bot.isRunning();

  const current = (): Run | undefined => {
    if (joined && bot.isRunning()) run ??= start();
    return run?.ended ? undefined : run;
  };
  // Later, so that a `subscribe` further down the same start-up code hears it.
  if (joined) safelyLater(current);

  patch(bot, "startPolling", (startPolling) => (...args) => {
    if (bot.isRunning()) return startPolling.apply(bot, args);
    joined = false;
    const started = start();
    run = started;
    return runTask(
      () => startPolling.apply(bot, args),
      (failed, error) => (failed ? started.fail(error) : started.stop()),
    );
  });

  // The loop itself outlasts `stop` for as long as a handler or a custom source keeps it waiting.
  patch(bot, "stop", (stop) => (...args) => {
    current()?.stop();
    return stop.apply(bot, args);
  });

  return {
    run: current,
    settled(failed, value) {
      if (!failed && Array.isArray(value)) for (const update of value.filter(isObject)) polled.add(update);
      if (failed && joined)
        void nextTurn().then(() => safely(() => joined && !bot.isRunning() && run?.fail(value)));
    },
    returned: (update) => isObject(update) && polled.has(update),
  };
}
