import type { Publisher, Run } from "../../core/adapter-api.js";
import { safely, safelyLater } from "../../util/guard.js";
import { patch } from "../../util/patch.js";
import { read } from "../../util/values.js";
import { hasSeam } from "../shared/adapter.js";
import { startReady } from "../shared/implied-runs.js";
import type { Bot, PollParams } from "./types.js";

export interface Polling {
  /** What the loop sends with each poll. */
  params(): PollParams | undefined;
  /** The run that a `getUpdates` call with this payload is a poll of, if it is one. */
  runOf(payload: unknown): Run | undefined;
  /** Whether the loop is handing over this update, also from a poll that we did not see. */
  isDispatching(update: unknown): boolean;
}

/** A run lasts from the start of the loop until `stopPolling`. No error ends it, and it waits for no listener. */
export function instrumentPolling(bot: Bot, publisher: Publisher): Polling {
  let run: Run | undefined;
  const params = (): PollParams | undefined => bot._polling?.params ?? bot._polling?.options?.params;

  const ensureRun = (): Run => {
    if (run === undefined || run.ended) {
      run = startReady(publisher, "polling", { concurrent: true });
      hasSeam(publisher, params() !== undefined, "_polling.params", "polling events");
    }
    return run;
  };
  const noteLoop = (): void => {
    if (bot.isPolling()) ensureRun();
  };
  // For `polling: true`. Later, so that a `subscribe` further down the same start-up code hears it.
  safelyLater(noteLoop);

  patch(bot, "startPolling", (startPolling) => (...args) => {
    const result = startPolling.apply(bot, args);
    noteLoop();
    return result;
  });

  patch(bot, "stopPolling", (stopPolling) => (...args) => {
    noteLoop();
    run?.stop();
    return stopPolling.apply(bot, args);
  });

  return {
    params,
    runOf(payload) {
      if (payload === undefined || payload !== params()) return undefined;
      // A loop that is winding down may ask once more. One that 0.6x resumes after a cancel is a new run.
      return bot._polling?._abort ? run : safely(ensureRun);
    },
    isDispatching(update) {
      // The loop moves its offset past each update just before it hands it over.
      const id = read(update, "update_id");
      const active = bot.isPolling() || bot._polling?._abort === true;
      return active && typeof id === "number" && params()?.offset === id + 1;
    },
  };
}
