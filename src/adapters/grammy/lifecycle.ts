import type { Run } from "../../core/lifecycle.js";
import type { BotPublisher } from "../../core/publisher.js";
import { observe } from "../../core/span.js";
import { read } from "../../core/values.js";
import { override } from "../shared/adapter.js";
import type { Attempt } from "./api.js";
import type { Bot, Signal } from "./types.js";

/** Follows the three ways that a grammY bot runs, and returns what sorts its attempts into polls and requests. */
export function instrumentLifecycle(bot: Bot, publisher: BotPublisher): Attempt {
  override(
    bot,
    "init",
    (init) =>
      (...args) =>
        publisher.init(() => init.apply(bot, args)),
  );
  const builtInRun = followBuiltInPolling(bot, publisher);
  const runnerRun = followRunner(publisher);
  followWebhookCallback(bot, publisher);

  return (call, send, signal) => {
    // Both loops pass a signal. The call that saves the offset after a stop has none.
    if (call.method !== "getUpdates" || signal === undefined || call.update)
      return publisher.request(call, send);
    if (bot.isRunning()) return builtInRun().poll(call, send);
    const run = runnerRun(signal);
    return observe(
      () => run.poll(call, send),
      (failed, reply) => {
        const code = failed ? undefined : read(reply, "error_code");
        if (code === 401 || code === 409) run.fail(refusalError(code, read(reply, "description")));
      },
    );
  };
}

function followBuiltInPolling(bot: Bot, publisher: BotPublisher): () => Run {
  let run: Run | undefined;

  if (!isWebhookGuard(bot.start)) {
    override(bot, "start", (start) => (...args) => {
      if (bot.isRunning()) return start.apply(bot, args);
      if (bot.isInited()) publisher.init(() => {});
      const started = publisher.start("polling");
      run = started;
      return observe(
        () => start.apply(bot, args),
        (failed, error) => (failed ? started.fail(unwrap(error)) : started.stop()),
      );
    });
  }

  override(bot, "stop", (stop) => () => {
    const stopping = bot.isRunning() ? run : undefined;
    // grammY's default error handler stops the bot between two updates and then rethrows. There,
    // only the end of `start` tells why the bot stopped.
    const inErrorHandler = stopping?.dispatching && publisher.updatesInFlight === 0;
    if (stopping === undefined || inErrorHandler) return stop.call(bot);
    return observe(
      () => stop.call(bot),
      () => stopping.stop(),
    );
  });

  // A bot that was already polling when it was instrumented has no run yet.
  return () => {
    run ??= publisher.start("polling");
    return run;
  };
}

/** The runner calls neither `start` nor `stop`. It shows in its polls, and stops by aborting the last one's signal. */
function followRunner(publisher: BotPublisher): (signal: Signal) => Run {
  let run: Run | undefined;
  let watched: Signal | undefined;
  const stop = (): void => run?.stop();

  return (signal) => {
    if (run === undefined || run.ended) run = publisher.start("polling", { concurrent: true });
    watched?.removeEventListener("abort", stop);
    watched = signal;
    signal.addEventListener("abort", stop);
    return run;
  };
}

/** `webhookCallback` is a free function, whose only trace on the bot is a guard put in place of `start`. */
function followWebhookCallback(bot: Bot, publisher: BotPublisher): void {
  let start = bot.start;
  const noteGuard = (): void => {
    if (isWebhookGuard(start) && publisher.run?.method !== "webhook") publisher.start("webhook").ready();
  };
  Object.defineProperty(bot, "start", {
    configurable: true,
    enumerable: false,
    get: () => start,
    set(replacement: Bot["start"]) {
      start = replacement;
      // Later, so that a `subscribe` further down the same start-up code hears it.
      queueMicrotask(noteGuard);
    },
  });
  if (isWebhookGuard(start)) queueMicrotask(noteGuard);
}

function isWebhookGuard(start: unknown): boolean {
  return String(start).includes("already started the bot via webhooks");
}

/** grammY wraps what escapes from the chain in a BotError. */
function unwrap(error: unknown): unknown {
  return read(error, "name") === "BotError" ? read(error, "error") : error;
}

/** The runner's own error goes to `task()`, out of our sight. */
function refusalError(code: number, description: unknown): Error {
  const message = `Call to 'getUpdates' failed! (${code}: ${typeof description === "string" ? description : ""})`;
  return Object.assign(new Error(message), { name: "GrammyError", error_code: code });
}
