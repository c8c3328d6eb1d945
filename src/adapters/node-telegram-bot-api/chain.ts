import { type BotPublisher, givenName } from "../../core/adapter-api.js";
import { cleanName } from "../../redaction/clean-name.js";
import { patch } from "../../util/patch.js";
import { read } from "../../util/values.js";
import { hasSeam, LATE_INSTRUMENT } from "../shared/adapter.js";
import { callSite, middlewareName, triggerName, triggerStep } from "../shared/naming.js";
import { bindContext, handlerStep, middlewareStep, type Step, updateFor } from "../shared/steps.js";
import type { Polling } from "./polling.js";
import type { Bot } from "./types.js";

const TRIGGERS = ["on", "command", "hears"] as const;

/** Puts a step at each end of the bot's chain, and names what is registered between them. */
export function instrumentChain(bot: Bot, publisher: BotPublisher, polling: Polling): void {
  const chain = bot.middleware;
  const lost = "update, handler or middleware events";
  if (!hasSeam(publisher, Array.isArray(chain), "middleware list", lost) || !chain) return;
  if (chain.length > 0) publisher.warn(...LATE_INSTRUMENT);

  chain.unshift((context, next) => {
    const raw = read(context, "update");
    return publisher.runUpdate(
      raw,
      (update) => {
        bindContext(context, update);
        return next();
      },
      { context, via: polling.returned(raw) ? "polling" : undefined },
    );
  });
  chain.push(passedThrough);

  // A trigger installs its filter with `use`. That is internal to the framework, and has no events.
  let inTrigger = false;

  patch(bot, "use", (use) => (...list) => {
    try {
      return use.apply(bot, inTrigger ? list : list.map(wrapMiddleware));
    } finally {
      const index = chain.lastIndexOf(passedThrough);
      if (index !== -1) chain.push(...chain.splice(index, 1));
    }
  });

  for (const kind of TRIGGERS) {
    patch(bot, kind, (register) => (trigger, ...list) => {
      // A subclass's trigger may be built on another.
      if (inTrigger) return register.call(bot, trigger, ...list);
      const wrapped = list.map((step, index) =>
        index === list.length - 1 ? wrapHandler(kind, trigger, step) : wrapMiddleware(step),
      );
      inTrigger = true;
      try {
        return register.call(bot, trigger, ...wrapped);
      } finally {
        inTrigger = false;
      }
    });
  }
}

const passedThrough: Step = (context, next) => {
  updateFor(context)?.passedThrough();
  return next();
};

function isStep(value: unknown): value is Step {
  return typeof value === "function";
}

function wrapMiddleware(step: unknown): unknown {
  if (!isStep(step)) return step;
  // What `compose` returns has the same name each time, and may hold handlers.
  if (step.name === "composed")
    return middlewareStep(givenName(step) ?? cleanName(callSite(step)), step, true);
  return middlewareStep(middlewareName(step), step);
}

function wrapHandler(kind: string, trigger: unknown, step: unknown): unknown {
  if (!isStep(step)) return step;
  const given = givenName(step);
  if (given !== undefined) return handlerStep(given, step);
  return triggerStep(
    () => triggerName(kind, trigger),
    () => cleanName(`${kind}:${middlewareName(step)}`),
    step,
  );
}
