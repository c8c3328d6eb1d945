import { type BotPublisher, type Run, runTask } from "../../core/adapter-api.js";
import { errorCodeOf } from "../../telegram/error-code.js";
import { safelyLater } from "../../util/guard.js";
import { patch, patchAccess, watchReads } from "../../util/patch.js";
import { hasMethods, isObject } from "../../util/values.js";
import { unwrapped } from "../../util/wrapped-errors.js";
import { hasSeam } from "../shared/adapter.js";
import { noteHandlerAtWork } from "../shared/webhook-refusals.js";
import type { Attempt } from "./api.js";
import type { Bot, Signal } from "./types.js";

/**
 * Follows the three ways that a grammY bot runs. Asked as an API call begins, the returned function says
 * how to publish its attempts: by the time that a transformer lets one go, the bot may have stopped.
 */
export function instrumentLifecycle(bot: Bot, publisher: BotPublisher): () => Attempt {
  patch(bot, "init", (init) => (...args) => {
    // `webhookCallback` asks for this at its first request, before it looks at the secret.
    if (isWebhookGuard(bot.start)) noteHandlerAtWork(publisher);
    return publisher.init(() => init.apply(bot, args));
  });
  const request: Attempt = (call, send, own) => publisher.request(call, send, own);
  if (!hasSeam(publisher, hasMethods(bot, "isRunning"), "bot.isRunning()", "polling or shutdown events")) {
    return () => request;
  }
  const builtInRun = followBuiltInPolling(bot, publisher);
  const runnerRun = followRunner(publisher);
  followWebhookCallback(bot, publisher);

  let attempt = request;
  let stopWatching: (() => void) | undefined;
  patch(bot.api, "getUpdates", (getUpdates) => (...args) => {
    const [options, signal] = args;
    const ask = (): Promise<unknown> => getUpdates.apply(bot.api, args);
    if (!isPoll(options)) return ask();
    stopWatching?.();
    stopWatching = undefined;
    const runnersSignal = !bot.isRunning() && isSignal(signal) ? signal : undefined;
    const run = bot.isRunning() ? builtInRun() : runnersSignal && runnerRun(runnersSignal);
    if (!run) return ask();

    // Now, as a transformer may answer the poll itself. A bot that was started first has had no init.
    if (!run.ended) publisher.init(() => {});
    run.ready();
    attempt = (call, send) => (call.method === "getUpdates" ? run.poll(call, send) : request(call, send));
    try {
      return runTask(ask, (failed, error) => {
        if (!failed || signal?.aborted) return;
        // Both loops give up on these two at once.
        const code = errorCodeOf(error);
        if (code === 401 || code === 409) run.fail(error);
        else if (runnersSignal) stopWatching = onGivingUp(runnersSignal, () => run.fail(error));
      });
    } finally {
      attempt = request;
    }
  });
  return () => attempt;
}

/** Both loops give these options. The call that saves the offset after a stop has no timeout. */
function isPoll(options: unknown): boolean {
  return isObject(options) && "offset" in options && "limit" in options && "timeout" in options;
}

function isSignal(value: unknown): value is Signal {
  return hasMethods(value, "addEventListener", "removeEventListener");
}

function followBuiltInPolling(bot: Bot, publisher: BotPublisher): () => Run {
  let run: Run | undefined;
  /** The runs whose `start` we saw, and whose end it will tell. */
  const followed = new WeakSet<Run>();
  const toldToStop = new WeakSet<Run>();

  if (!isWebhookGuard(bot.start)) {
    patch(bot, "start", (start) => (...args) => {
      if (bot.isRunning()) return start.apply(bot, args);
      // The `stop` before it need not have been awaited.
      run?.stop();
      const started = beginPolling(publisher, bot.isInited());
      run = started;
      followed.add(started);
      return runTask(
        () => start.apply(bot, args),
        // A stop during start-up makes `start` reject.
        (failed, error) =>
          failed && !toldToStop.has(started) ? started.fail(unwrapped(error)) : started.stop(),
      );
    });
  }

  patch(bot, "stop", (stop) => () => {
    const stopping = bot.isRunning() ? run : undefined;
    if (stopping === undefined) return stop.call(bot);
    // grammY's default error handler stops the bot between two updates and then rethrows. There,
    // only the end of `start` tells why the bot stopped.
    const inErrorHandler = stopping.dispatching && publisher.updatesInFlight === 0;
    if (inErrorHandler && followed.has(stopping)) return stop.call(bot);
    toldToStop.add(stopping);
    return runTask(
      () => stop.call(bot),
      () => stopping.stop(),
    );
  });

  const current = (): Run => {
    if (run === undefined || run.ended) run = beginPolling(publisher, bot.isInited());
    return run;
  };
  // A bot that was started first. Later, so that it has its name and a `subscribe` further down hears it.
  if (bot.isRunning()) safelyLater(() => bot.isRunning() && current());
  return current;
}

/** The runner calls neither `start` nor `stop`. It shows in its polls, and stops by aborting the last one's signal. */
function followRunner(publisher: BotPublisher): (signal: Signal) => Run | undefined {
  let run: Run | undefined;
  let watched: Signal | undefined;
  const stop = (): void => run?.stop();

  return (signal) => {
    // After a stop between two retries, it tries once more.
    if (signal === watched && signal.aborted) return undefined;
    if (run === undefined || run.ended) run = beginPolling(publisher, true, true);
    watched?.removeEventListener("abort", stop);
    watched = signal;
    // It was stopped while it waited for `init`.
    if (signal.aborted) stop();
    else signal.addEventListener("abort", stop);
    return run;
  };
}

/**
 * After a failed poll, the runner reads `signal.aborted` once, and then waits and polls again. Past its
 * `maxRetryTime` it throws instead, and the loop above it reads that a second time. Nothing else shows.
 * The returned function says that there was another poll.
 */
function onGivingUp(signal: Signal, gaveUp: () => void): (() => void) | undefined {
  if (Object.hasOwn(signal, "aborted")) return undefined;
  let reads = 0;
  let pollsAgain = false;
  const unwatch = watchReads(signal, "aborted", () => {
    // A loop of the bot's own may look at its signal just before it polls.
    if (++reads === 2) safelyLater(() => pollsAgain || gaveUp());
  });
  return () => {
    pollsAgain = true;
    unwatch();
  };
}

function beginPolling(publisher: BotPublisher, inited: boolean, concurrent = false): Run {
  if (inited) publisher.init(() => {});
  return publisher.start("polling", { concurrent });
}

/** `webhookCallback` is a free function, whose only trace on the bot is a guard put in place of `start`. */
function followWebhookCallback(bot: Bot, publisher: BotPublisher): void {
  const noteGuard = (): void => {
    if (isWebhookGuard(bot.start) && publisher.run?.method !== "webhook") publisher.start("webhook").ready();
  };
  patchAccess(bot, "start", {
    set(replacement) {
      // Later, so that a `subscribe` further down the same start-up code hears it.
      safelyLater(noteGuard);
      return replacement;
    },
  });
  if (isWebhookGuard(bot.start)) safelyLater(noteGuard);
}

function isWebhookGuard(start: unknown): boolean {
  return String(start).includes("already started the bot via webhooks");
}
