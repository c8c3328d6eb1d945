// The ways in which a bot's process ends. bot.js acts them out, and the suite reads what to expect.
import { exit } from "node:process";
import { setTimeout as sleep } from "node:timers/promises";

export const CAUSE = "the database is gone";

// Each error is made on the line that throws it, which is the line that Node quotes.
function throwNow() {
  throw new TypeError(CAUSE);
}
function rejectNow() {
  Promise.reject(new TypeError(CAUSE));
}

/** The listeners that pm2 adds by default. The first exits if it is the only one, and the second never does. */
function listenAsPm2() {
  process.on("uncaughtException", (error) => {
    console.error(error);
    if (process.listeners("uncaughtException").length === 1) process.exit(1);
  });
  process.on("unhandledRejection", (error) => console.error(error));
}

/**
 * - `prepare` runs before the bot is made.
 * - One of `atStart`, `inTimer`, `inHandler` and `signal` is the blow. Those but the first wait for an idle bot.
 * - The backlog comes when the blow falls or, with `lingers`, when the way calls `lastWords`.
 * - `end` is the bare process's exit code or signal. It is absent where the framework decides.
 * - `cutsShort` marks a listener that exits without waiting for what needs the event loop.
 * - `told` is the event that tells of the error, where that is the same on every framework.
 */
export const ways = {
  "a rejection at start-up, with 300 updates waiting": {
    atStart: rejectNow,
    backlog: 300,
    end: 1,
    told: "crash",
  },
  "a throw from a timer": { inTimer: throwNow, end: 1, told: "crash" },
  "a rejection, one more call, then exit(0)": {
    async inTimer({ bot }) {
      rejectNow();
      await sleep(1);
      await bot.send(7, "one more").then(() => process.exit(0));
    },
    end: 1,
    told: "crash",
  },
  "a rejection, then a complaint and exit(0) from a timer": {
    inTimer() {
      rejectNow();
      setTimeout(() => {
        console.error("Giving up.");
        process.exit(0);
      });
    },
    end: 1,
    told: "crash",
  },
  "a throw, with an exit listener that sets the code": {
    prepare: () =>
      process.on("exit", (code) => {
        console.error(`Leaving with ${code}.`);
        process.exitCode = 42;
      }),
    inTimer: throwNow,
    end: 42,
    told: "crash",
  },
  "a throw, under pm2's listeners": {
    prepare: listenAsPm2,
    inTimer: throwNow,
    cutsShort: true,
    end: 1,
    told: "crash",
  },
  "a throw, with a listener that logs and exits a moment later": {
    prepare: ({ lastWords }) =>
      process.on("uncaughtException", (error) => {
        setTimeout(() => {
          lastWords();
          process.exit(3);
        }, 20);
        console.error(error);
      }),
    inTimer: throwNow,
    lingers: true,
    cutsShort: true,
    end: 3,
    told: "crash",
  },
  "a rejection, with a listener that throws it": {
    prepare: () =>
      process.on("unhandledRejection", (error) => {
        throw error;
      }),
    inTimer: rejectNow,
    end: 1,
    told: "crash",
  },
  "a rejection in a handler that goes on": {
    async inHandler() {
      rejectNow();
      await sleep(1);
    },
    end: 1,
    told: "crash",
  },
  "a rejection in a handler that is replying": {
    inHandler({ bot, context }) {
      rejectNow();
      return bot.reply(context, "too late");
    },
    end: 1,
    told: "crash",
  },
  "a rejection in a handler, under pm2's listeners": {
    prepare: listenAsPm2,
    inHandler: rejectNow,
    end: 0,
    told: "error.unhandled",
  },
  "a throw in a handler, with no error handler": { inHandler: async () => throwNow(), errorHandler: false },
  "an exit in a handler": { inHandler: () => process.exit(5), end: 5, told: "nothing" },
  SIGTERM: { signal: "SIGTERM", end: "SIGTERM", told: "nothing" },
  "SIGINT, with a listener that stops the bot": {
    prepare: (scene) =>
      process.once("SIGINT", () => {
        scene.bot.stop();
        scene.lastWords();
      }),
    signal: "SIGINT",
    lingers: true,
    end: 0,
    told: "nothing",
  },
};

/** More ways, in which the framework plays no part. */
export const rareWays = {
  "a rejection, then an imported exit(0)": {
    inTimer() {
      rejectNow();
      setTimeout(() => exit(0));
    },
    end: 1,
    told: "crash",
  },
  "a rejection in a handler, which then exits": {
    async inHandler() {
      rejectNow();
      await sleep(1);
      process.exit(0);
    },
    end: 1,
    told: "crash",
  },
  "a rejection, then more errors and another exit code": {
    inTimer() {
      rejectNow();
      setTimeout(() => {
        process.exitCode = 0;
        Promise.reject(new Error("a second"));
        throw new Error("a third");
      });
    },
    end: 1,
    told: "crash",
  },
  "a rejection, then the process signals itself": {
    inTimer() {
      rejectNow();
      setTimeout(() => process.kill(process.pid));
    },
    end: 1,
    told: "crash",
  },
  "a throw, with a listener that throws it again": {
    prepare: () =>
      process.on("uncaughtException", (error) => {
        throw error;
      }),
    inTimer: throwNow,
    cutsShort: true,
    end: 7,
    told: "crash",
  },
  "a throw, with a monitor that prints it": {
    prepare: () => process.on("uncaughtExceptionMonitor", (error, origin) => console.error(origin, error)),
    inTimer: throwNow,
    end: 1,
    told: "crash",
  },
  "SIGTERM, with a listener that exits": {
    prepare: ({ lastWords }) =>
      process.once("SIGTERM", () => {
        lastWords();
        process.exit(143);
      }),
    signal: "SIGTERM",
    lingers: true,
    end: 143,
    told: "nothing",
  },
};

/** Errors that the process survives. Telegram refuses a message to the chats 400 and 403 with that code. */
export const mishaps = {
  "a TypeError in work that nobody awaits": {
    prepare: listenAsPm2,
    inHandler: ({ lastWords }) => void sleep(1).then(lastWords).then(throwNow),
    lingers: true,
    told: "error.unhandled",
  },
  "a routine refusal and a real one, neither returned nor caught": {
    // Bluebird prints what it finds unhandled and goes on, so its users need no listener.
    prepare: ({ title }) => title.endsWith("0.6x") || process.on("unhandledRejection", () => {}),
    inHandler({ bot, lastWords }) {
      const sendAgain = () => void bot.send(400, "real").finally(() => void setTimeout(lastWords, 10));
      bot.send(403, "routine").finally(sendAgain);
    },
    lingers: true,
    told: "error.unhandled",
  },
};

export const wayNamed = (name) => ways[name] ?? rareWays[name] ?? mishaps[name];
