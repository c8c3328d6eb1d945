import { type BotPublisher, type Run, runTask, type UpdatesMethod } from "../../core/adapter-api.js";
import { errorCodeOf } from "../../telegram/error-code.js";
import { safelyLater } from "../../util/guard.js";
import { patch } from "../../util/patch.js";
import { hasMethods, read } from "../../util/values.js";
import type { Attempt } from "./requests.js";
import { isTooOld } from "./shapes.js";
import type { Bot, Signal } from "./types.js";

/** Runs a call of Telegraf's whose first act, unless the bot knows who it is, is `getMe`. */
export type Starting = <T>(work: () => T) => T;

export interface Lifecycle {
  /** Sorts the bot's attempts into start-up, polls and requests. */
  readonly attempt: Attempt;
  readonly starting: Starting;
}

/** Follows `launch`, `stop`, and the two ways to a webhook on a server of the user's own. */
export function instrumentLifecycle(bot: Bot, publisher: BotPublisher): Lifecycle {
  const launchOutlastsPolling = !isTooOld(bot);
  let expectsGetMe = false;
  const starting: Starting = (work) => {
    expectsGetMe = !bot.botInfo;
    try {
      return work();
    } finally {
      expectsGetMe = false;
    }
  };

  const begin = (method: UpdatesMethod): Run => {
    if (bot.botInfo) publisher.init(() => {});
    return publisher.start(method);
  };

  patch(bot, "launch", (launch) => (...args) => {
    const run = begin(read(args[0], "webhook") === undefined ? "polling" : "webhook");
    return settling(run, () => starting(() => launch.apply(bot, args)));
  });

  // It throws for a bot that was never launched, and then nothing has stopped.
  patch(bot, "stop", (stop) => (...args) => {
    const result = stop.apply(bot, args);
    publisher.run?.stop();
    return result;
  });

  patch(bot, "createWebhook", (createWebhook) => (...args) => {
    const create = (): Promise<unknown> => createWebhook.apply(bot, args);
    return publisher.run?.method === "webhook" ? create() : settling(begin("webhook"), create);
  });

  patch(bot, "webhookCallback", (webhookCallback) => (...args) => {
    // Later, so that a `subscribe` further down hears it, and a `launch` further down wins.
    safelyLater(() => {
      if ((publisher.run?.method ?? "manual") === "manual") begin("webhook").ready();
    });
    return webhookCallback.apply(bot, args);
  });

  /** `launch` resolves when its polling has ended, or when its webhook is set. */
  function settling<T>(run: Run, work: () => T): T {
    // No poll will show that the bot is ready.
    if (run.method === "polling" && !hasMethods(bot.telegram, "callApi")) run.ready();
    return runTask(work, (failed, error) => {
      if (failed) run.fail(error);
      else if (run.method === "polling" && launchOutlastsPolling) run.stop();
      else run.ready();
    });
  }

  /** A loop whose `launch` we did not see. It aborts its signal when it ends, for whatever reason. */
  function joinLoop(signal: Signal): Run {
    const run = begin("polling");
    stopWith(signal, run);
    return run;
  }

  let watched: Signal | undefined;
  function stopWith(signal: Signal, run: Run): void {
    if (signal !== watched) signal.addEventListener("abort", () => run.stop());
    watched = signal;
  }

  const attempt: Attempt = (call, send, own) => {
    if (expectsGetMe && call.method === "getMe") {
      expectsGetMe = false;
      return publisher.init(() => publisher.request(call, send, own));
    }
    // The loop passes a signal. The call that saves the offset after a stop has none.
    if (call.method !== "getUpdates" || call.signal === undefined || own)
      return publisher.request(call, send, own);

    const run = publisher.run?.method === "polling" ? publisher.run : joinLoop(call.signal);
    if (!launchOutlastsPolling) stopWith(call.signal, run);
    return runTask(
      () => run.poll(call, send),
      (failed, error) => {
        const code = failed ? errorCodeOf(error) : undefined;
        if (code === 401 || code === 409) run.fail(error);
      },
    );
  };

  return { attempt, starting };
}
