import fc from "fast-check";
import { captureError, instrument, named, subscribe, traced } from "gramscope";
import { updates } from "gramscope/testing";
import { expect, onTestFinished, test } from "vitest";
import { eachDriver } from "../conformance/harness.js";
import { fakeTelegram } from "../support/telegram.js";
import { SLOW, search } from "./support.js";

const step = fc.record({
  kind: fc.constantFrom("middleware", "handler"),
  does: fc.constantFrom(
    ...Array(6).fill("nothing"),
    "reply",
    "reply",
    "reply after",
    "trace",
    "capture",
    "throw",
  ),
  next: fc.constantFrom("await", "await", "await", "catch", "never"),
});

/** What the docs promise of a chain of such steps. */
function model(steps) {
  const stop = steps.findIndex(({ does, next }) => does === "throw" || next === "never");
  const reached = stop === -1 ? steps : steps.slice(0, stop + 1);
  const throws = reached.at(-1)?.does === "throw";
  /** Whether the step at `index` goes on after its `next`. */
  const resumes = (index) => !throws || reached.slice(index, -1).some(({ next }) => next === "catch");
  const handlers = reached.flatMap(({ kind, does }, index) => {
    const took = index === stop || does === "reply" || (does === "reply after" && resumes(index));
    return [
      ...(kind === "handler" && took ? [`step${index}`] : []),
      ...(does === "trace" ? [`traced${index}`] : []),
    ];
  });
  // With no handler, an update that falls through belongs to the middleware that answered first.
  const answerer = [
    reached.findIndex(({ does }) => does === "reply"),
    reached.findLastIndex(({ does }) => does === "reply after"),
  ].find((index) => index !== -1);
  if (handlers.length === 0 && stop === -1 && answerer !== undefined) handlers.push(`step${answerer}`);
  const failures = reached.filter(({ does }) => does === "throw" || does === "capture").length;
  const outcome =
    failures > 0 ? "error" : handlers.length > 0 ? "handled" : stop === -1 ? "unhandled" : "halted";
  return {
    outcome,
    handler: handlers.at(-1),
    haltedBy: outcome === "halted" ? `step${stop}` : undefined,
    failures,
  };
}

eachDriver((driver) => {
  test("the outcome and handler of any chain are those of the model", SLOW, async () => {
    const telegram = await fakeTelegram();
    const outcomes = new Set();
    let seen;
    const ended = ({ outcome, handler, haltedBy }) => Object.assign(seen, { outcome, handler, haltedBy });
    const failed = ({ culprit }) => {
      seen.failures += Number(culprit);
    };
    const listeners = {
      "handler.exception": failed,
      "middleware.exception": failed,
      "error.captured": failed,
    };
    onTestFinished(
      subscribe({ ...listeners, asyncContext: true, "update.stop": ended, "update.exception": ended }),
    );

    const property = fc.asyncProperty(fc.array(step, { maxLength: 5 }), async (steps) => {
      seen = { failures: 0 };
      const bot = driver.create(telegram);
      instrument(bot.native);
      bot.onError(() => {});
      for (const [index, { kind, does, next: usesNext }] of steps.entries()) {
        const run = async (context, next) => {
          if (does === "throw") throw new Error("boom");
          if (does === "reply") await bot.reply(context, "hi");
          if (does === "trace") traced(`traced${index}`, () => {});
          if (does === "capture") captureError(new Error("caught"));
          if (usesNext === "await") await next();
          if (usesNext === "catch") await next().catch(() => {});
          if (does === "reply after") await bot.reply(context, "hi");
        };
        (kind === "handler" ? bot.onMessage : bot.use)(named(`step${index}`, run));
      }
      await Promise.allSettled([bot.handle({ ...updates.text("hi"), update_id: 1 })]);
      expect(seen).toEqual(model(steps));
      outcomes.add(seen.outcome);
    });
    await fc.assert(property, search(100));
    expect([...outcomes].sort()).toEqual(["error", "halted", "handled", "unhandled"]);
  });
}, "middleware");
