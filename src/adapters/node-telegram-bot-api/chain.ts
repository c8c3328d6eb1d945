import { type BotPublisher, givenName, type UpdateState } from "../../core/adapter-api.js";
import { guarded } from "../../util/guard.js";
import { patch } from "../../util/patch.js";
import { read } from "../../util/values.js";
import { hasSeam, LATE_INSTRUMENT } from "../shared/adapter.js";
import { commandGate, kindGate, textGate } from "../shared/gates.js";
import { bySource, callSite, middlewareName, triggerName } from "../shared/naming.js";
import { rosterOf } from "../shared/roster.js";
import {
  bindContext,
  declareHandler,
  declareMiddleware,
  type Step,
  updateFor,
  wrapStep,
} from "../shared/steps.js";
import type { Polling } from "./polling.js";
import type { Bot } from "./types.js";

const TRIGGERS = ["on", "command", "hears"] as const;
const GATES = { on: kindGate, command: commandGate, hears: textGate };

/** Puts a step at each end of the bot's chain, and names what is registered between them. */
export function instrumentChain(bot: Bot, publisher: BotPublisher, polling: Polling): void {
  const chain = bot.middleware;
  const lost = "update, handler or middleware events";
  if (!hasSeam(publisher, Array.isArray(chain), "middleware list", lost) || !chain) return;
  if (chain.length > 0) publisher.warn(...LATE_INSTRUMENT);

  const beginUpdate = guarded<Step>(
    (_, next) => next(),
    (goOn) => (context, next) => {
      const raw = read(context, "update");
      const work = (update: UpdateState): unknown => {
        bindContext(context, update);
        return goOn(context, next);
      };
      return publisher.runUpdate(raw, work, { context, via: polling.returned(raw) ? "polling" : undefined });
    },
  );

  // A trigger installs its filter with `use`. That is internal to the framework, and has no events.
  let inTrigger = false;

  patch(bot, "use", (use) => (...list) => {
    try {
      return use.apply(bot, inTrigger ? list : rosterOf(bot).collect(() => list.map(wrapMiddleware)));
    } finally {
      const index = chain.lastIndexOf(passedThrough);
      if (index !== -1) chain.push(...chain.splice(index, 1));
    }
  });

  for (const kind of TRIGGERS) {
    patch(bot, kind, (register) => (trigger, ...list) => {
      // A subclass's trigger may be built on another.
      if (inTrigger) return register.call(bot, trigger, ...list);
      const wrap = (step: unknown, index: number): unknown =>
        index === list.length - 1 ? wrapHandler(kind, trigger, step) : wrapMiddleware(step);
      const roster = rosterOf(bot).behind(GATES[kind](trigger));
      const wrapped = roster.collect(() => list.map(wrap));
      inTrigger = true;
      try {
        return register.call(bot, trigger, ...wrapped);
      } finally {
        inTrigger = false;
      }
    });
  }

  // Last, because unlike a patch it is not taken back after a fault.
  chain.unshift(beginUpdate);
  chain.push(passedThrough);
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
  if (step.name === "composed" || isComposed(step))
    return wrapStep(declareMiddleware(step, givenName(step) ?? callSite(step), true), step);
  return wrapStep(declareMiddleware(step, middlewareName(step)), step);
}

/** A minifier takes its name, and leaves this. */
const isComposed = bySource((source) => source.includes("next() called multiple times"));

function wrapHandler(kind: string, trigger: unknown, step: unknown): unknown {
  if (!isStep(step)) return step;
  const given = givenName(step);
  if (given !== undefined) return wrapStep(declareHandler(step, given), step);
  const safeName = (): string => `${kind}:${middlewareName(step)}`;
  return wrapStep(declareHandler(step, triggerName(kind, trigger), safeName), step);
}
