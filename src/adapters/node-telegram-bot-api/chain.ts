import { cleanName, givenName } from "../../core/names.js";
import type { BotPublisher } from "../../core/publisher.js";
import { read } from "../../core/values.js";
import { hasSeam, LATE_INSTRUMENT, override } from "../shared/adapter.js";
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
    return publisher.update(
      raw,
      (update) => {
        bindContext(context, update);
        return next();
      },
      { context, via: polling.returned(raw) ? "polling" : undefined },
    );
  });
  chain.push(passedThrough);

  // A trigger installs its filter with `use`. That is the framework's glue, and has no events.
  let inTrigger = false;

  override(bot, "use", (use) => (...list) => {
    try {
      return use.apply(bot, inTrigger ? list : list.map(observedMiddleware));
    } finally {
      const index = chain.lastIndexOf(passedThrough);
      if (index !== -1) chain.push(...chain.splice(index, 1));
    }
  });

  for (const kind of TRIGGERS) {
    override(bot, kind, (register) => (trigger, ...list) => {
      // A subclass's trigger may be built on another.
      if (inTrigger) return register.call(bot, trigger, ...list);
      const observed = list.map((step, index) =>
        index === list.length - 1 ? observedHandler(kind, trigger, step) : observedMiddleware(step),
      );
      inTrigger = true;
      try {
        return register.call(bot, trigger, ...observed);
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

function observedMiddleware(step: unknown): unknown {
  if (!isStep(step)) return step;
  // What `compose` returns has the same name each time, and may hold handlers.
  if (step.name === "composed")
    return middlewareStep(givenName(step) ?? cleanName(callSite(step)), step, true);
  return middlewareStep(middlewareName(step), step);
}

function observedHandler(kind: string, trigger: unknown, step: unknown): unknown {
  if (!isStep(step)) return step;
  const given = givenName(step);
  if (given !== undefined) return handlerStep(given, step);
  return triggerStep(
    () => triggerName(kind, trigger),
    () => cleanName(`${kind}:${middlewareName(step)}`),
    step,
  );
}
