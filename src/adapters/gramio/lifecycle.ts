import { type Publisher, type Run, runTask } from "../../core/adapter-api.js";
import { patch } from "../../util/patch.js";
import { hasMethods } from "../../util/values.js";
import { hasSeam } from "../shared/adapter.js";
import type { RunPolledBy } from "./api.js";
import type { Bot, Updates } from "./types.js";

/** Follows a bot's start and stop, and returns what tells its polls from its other calls. */
export function instrumentLifecycle(bot: Bot, publisher: Publisher): RunPolledBy {
  const { updates } = bot;
  const seesPolls = Array.isArray(bot.hooks?.onApiCall);
  // The queue of older versions is inactive whenever it is idle, and wakes by itself.
  const queueCloses = updates.queue?.isActive === true;
  /** The last run that polled. Its loop may make one more call after it has ended. */
  let polling: Run | undefined;
  let inStop = false;
  const beginPolling = (): Run => {
    polling = publisher.start("polling", { concurrent: true });
    return polling;
  };

  patch(bot, "init", (init) => () => publisher.init(() => init.call(bot)));

  patch(bot, "start", (start) => (...args) => {
    const viaWebhook = Boolean(args[0]?.webhook);
    // GramIO refuses a second loop, and the first goes on.
    if (!viaWebhook && (updates.isStarted || polling?.ended === false)) return start.apply(bot, args);
    if (queueCloses && !updates.queue?.isActive) publisher.warn(...RESTARTED);
    const run = viaWebhook ? publisher.start("webhook") : beginPolling();
    // It resolves without waiting for the first poll, which may have pending updates to drop first.
    return runTask(
      () => start.apply(bot, args),
      (failed, error) => (failed ? run.fail(error) : (viaWebhook || !seesPolls) && run.ready()),
    );
  });

  patch(bot, "stop", (stop) => (...args) => {
    const { run } = publisher;
    inStop = true;
    try {
      return runTask(
        () => stop.apply(bot, args),
        () => run?.stop(),
      );
    } finally {
      inStop = false;
    }
  });

  if (hasLoopSeam(updates, publisher, "startFetchLoop", "shutdown events when polling dies by itself")) {
    patch(updates, "startFetchLoop", (loop) => (...args) => {
      const run = polling?.ended === false ? polling : beginPolling();
      return runTask(
        () => loop.apply(updates, args),
        (failed, error) => failed && run.fail(error),
      );
    });
  }

  if (hasLoopSeam(updates, publisher, "stopPolling", "shutdown events unless bot.stop() is called")) {
    patch(updates, "stopPolling", (stopPolling) => (...args) => {
      // `stop` goes on to wait for the updates in flight, and the run lasts as long.
      if (!inStop) polling?.stop();
      return stopPolling.apply(updates, args);
    });
  }

  return ({ method, params }) => {
    // The call that drops pending updates has `suppress`, which the loop's calls never have.
    if (method !== "getUpdates" || !updates.isStarted || params?.suppress) return undefined;
    // A bot that was polling before it was instrumented has no run yet.
    const run = polling ?? beginPolling();
    // Now, not after the `preRequest` hooks, so that the bot is ready when `start` resolves.
    if (!run.ended) publisher.init(() => {});
    run.ready();
    return run;
  };
}

function hasLoopSeam<Seam extends "startFetchLoop" | "stopPolling">(
  updates: Updates,
  publisher: Publisher,
  seam: Seam,
  lost: string,
): updates is Updates & Required<Pick<Updates, Seam>> {
  return hasSeam(publisher, hasMethods(updates, seam), `updates.${seam}`, lost);
}

const RESTARTED = [
  "restarted",
  "This bot was started again after stop(). GramIO does not reopen its queue, so the bot will take " +
    "updates from Telegram and handle none. Create a new Bot instead.",
] as const;
