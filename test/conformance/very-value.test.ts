import { setImmediate as nextTurn } from "node:timers/promises";
import { instrument, traced } from "gramscope";
import { updates } from "gramscope/testing";
import { expect, test } from "vitest";
import { builder, LAZY } from "../support/lazy.js";
import { fakeTelegram, recorded } from "../support/telegram.js";
import { eachDriver } from "./harness.js";

/** What `build` logs as its bot handles one message. It must log the same bare and instrumented. */
async function sameLog(driver, build) {
  const run = async (prepare) => {
    const telegram = await fakeTelegram();
    const events = recorded(telegram);
    const bot = driver.create(telegram);
    prepare(bot.native);
    const log = [];
    build(bot, log, events);
    await bot.handle({ ...updates.text("tea"), update_id: 1 });
    for (let turn = 0; turn < 3; turn++) await nextTurn();
    return { log, events };
  };
  const bare = await run(() => {});
  const instrumented = await run(instrument);
  expect(instrumented.log).toEqual(bare.log);
  return instrumented;
}

eachDriver((driver) => {
  test.each(LAZY)("%s that a handler returns is started as often as bare", async (_, make) => {
    const { log, events } = await sameLog(driver, (bot, log, events) =>
      bot.onMessage(() =>
        make(async () => {
          await nextTurn();
          log.push(`ran after ${events.of("handler.stop").length} handlers had ended`);
        }),
      ),
    );
    // The frameworks without middleware drop what a listener returns.
    expect(log).toEqual(driver.can.middleware ? ["ran after 0 handlers had ended"] : []);
    expect(events.of("handler.stop")).toHaveLength(1);
  });

  test("a query from traced() runs with the conditions that the handler adds", async () => {
    const { log } = await sameLog(driver, (bot, log) =>
      bot.onMessage(async () => {
        await traced("find", () => builder((conditions) => log.push(conditions))).where("id = 1");
      }),
    );
    expect(log).toEqual([["id = 1"]]);
  });
});

eachDriver((driver) => {
  test.each(LAZY)("%s that a middleware returns is started once", async (_, make) => {
    const { log } = await sameLog(driver, (bot, log) => {
      bot.use((_, next) => make(() => next()));
      bot.use((_, next) => make(() => next(void log.push("middleware"))));
      bot.onMessage(() => void log.push("handler"));
    });
    expect(log).toEqual(["middleware", "handler"]);
  });

  test("next() has the members of a handler's promise wherever it has them bare", async () => {
    const { log, events } = await sameLog(driver, (bot, log) => {
      bot.use(async (_, next) => {
        const rest = next();
        log.push("cancel" in rest);
        await rest;
      });
      bot.onMessage(() => Object.assign(nextTurn(), { cancel() {} }));
    });
    expect(log).toEqual([driver.framework === "gramio"]);
    const ends = events.all.filter(({ name }) => /^(?:handler|middleware|update)\.stop|^warning/.test(name));
    expect(ends.map(({ name }) => name)).toEqual(["handler.stop", "middleware.stop", "update.stop"]);
  });

  const deciders = {
    grammy: (bot, decide, step) => {
      bot.filter(decide(true), step);
      bot.branch(decide(true), step, step);
      bot.route(decide("a"), { a: step });
      bot.lazy(decide(step));
      bot.errorBoundary(decide(undefined), () => Promise.reject(new Error("boom")));
    },
    telegraf: (bot, decide, step) => {
      const { branch, dispatch, lazy } = bot.constructor;
      bot.use(branch(decide(true), step, step), dispatch(decide("a"), { a: step }), lazy(decide(step)));
    },
    gramio: (bot, decide, step) => {
      bot.derive(decide({}));
      bot.updates.composer.branch(decide(true), step).route(decide("a"), { a: step }).lazy(decide(step));
    },
  }[driver.framework];

  if (deciders === undefined) return;
  test.each(LAZY)("%s from a predicate, router or factory is started as often as bare", async (_, make) => {
    const { log } = await sameLog(driver, (bot, log) => {
      let made = 0;
      const decide = (answer) => {
        const index = made++;
        return () => make(() => log.push(index) && answer);
      };
      deciders(bot.native, decide, (_, next) => next());
    });
    expect(log.slice(0, 3)).toEqual([0, 1, 2]);
  });
}, "middleware");
