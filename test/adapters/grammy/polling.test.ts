import { health, instrument } from "gramscope";
import { faults, telegramError, updates } from "gramscope/testing";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { gate } from "../../support/changes.js";
import { culprits, rejection, setUp, states, story, wholeRun } from "./support.js";

const UNAUTHORIZED = telegramError(401, "Unauthorized");
const CONFLICT = telegramError(409, "Conflict: terminated by other getUpdates request");

/** grammY's default error handler prints. */
function muteConsole() {
  const spy = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
}

describe("start and stop", () => {
  it.each([
    ["asks who it is", false, 1],
    ["has its botInfo preset", true, 0],
  ])("tell one run of a bot that %s", async (_, preset, getMes) => {
    const { bot, telegram, events } = await setUp({ preset });
    const started = bot.start();
    await telegram.waitForCall("getUpdates");
    await Promise.all([bot.stop(), bot.stop(), started]);

    expect(story(events)).toEqual(wholeRun());
    expect(states(events)).toEqual(["starting", "ready", "stopped"]);
    expect(events.of("bot.init.stop")).toMatchObject([{ username: "test_bot" }]);
    expect(telegram.callsTo("getMe")).toHaveLength(getMes);
    expect(events.of("polling.start")).toHaveLength(1);
    expect(events.of("request.stop").filter(({ method }) => method === "getUpdates")).toMatchObject([
      { ok: true, aborted: true },
      { ok: true, payload: { limit: 1 } },
    ]);
  });

  it("tell nothing of a stop before the start, or of a second start", async () => {
    const { bot, telegram, events } = await setUp();
    await bot.stop();
    expect(events.all).toEqual([]);

    await bot.init();
    const started = bot.start();
    await bot.start();
    await telegram.waitForCall("getUpdates");
    await Promise.all([bot.stop(), started]);
    expect(story(events)).toEqual(wholeRun());
  });

  it("tell each run of a bot that is restarted", async () => {
    const { bot, telegram, events } = await setUp();
    for (let run = 0; run < 3; run++) {
      const started = bot.start();
      await telegram.pushUpdate(updates.text("hi"));
      await Promise.all([bot.stop(), started]);
    }
    expect(story(events)).toEqual([...wholeRun(), ...wholeRun(), ...wholeRun()]);
    expect(events.of("update.stop").map(({ via }) => via)).toEqual(["polling", "polling", "polling"]);
  });

  it("tell both runs when the restart does not wait for the stop", async () => {
    const { bot, telegram, events } = await setUp();
    const restarted = gate();
    const stuck = gate();
    // The first loop is held in this handler, as two loops would be in conflict.
    bot.command("restart", async () => {
      const stopping = bot.stop();
      bot.start({ onStart: () => stopping });
      restarted.open(stopping);
      await stuck.opened;
    });
    bot.start();
    await telegram.pushUpdate(updates.command("restart"), { wait: false });
    await restarted.opened;

    expect(await telegram.pushUpdate(updates.text("hi"))).toMatchObject({ via: "polling" });
    expect(story(events)).toEqual([...wholeRun(), "bot.init.stop", "updates.init.stop polling"]);
    expect(health(telegram.botId)).toEqual({ state: "ready" });
  });

  it("call a stop during start-up a stop, though grammY rejects the start", async () => {
    const { bot, telegram, events } = await setUp({ preset: true });
    telegram.stub("deleteWebhook", faults.hang());
    const failure = rejection(bot.start());
    await telegram.waitForCall("deleteWebhook");
    await bot.stop();

    expect(await failure).toMatchObject({ message: "Aborted delay" });
    expect(story(events)).toEqual(wholeRun());
    expect(states(events)).toEqual(["starting", "stopped"]);
    expect(culprits(events)).toEqual([]);
  });

  it("leave the bot stopped when getMe is answered after the stop", async () => {
    const { bot, telegram, events } = await setUp();
    const answer = gate();
    telegram.stub("getMe", () => answer.opened);
    const started = bot.start();
    await events.waitFor("request.stop", { method: "deleteWebhook" });
    await bot.stop();
    answer.open();
    await started;

    expect(story(events)).toEqual([...wholeRun().slice(1), "bot.init.stop"]);
    expect(states(events)).toEqual(["starting", "stopped"]);
  });

  it("never call the bot ready when onStart stops it", async () => {
    const { bot, events } = await setUp();
    await bot.start({ onStart: () => bot.stop() });
    expect(story(events)).toEqual(wholeRun());
    expect(states(events)).toEqual(["starting", "stopped"]);
  });

  it("let a handler and the rest of its batch finish after the stop, in no new run", async () => {
    const { bot, telegram, events } = await setUp();
    const release = gate();
    bot.on("message", () => release.opened);
    await telegram.pushUpdate(updates.text("one"), { wait: false });
    await telegram.pushUpdate(updates.text("two"), { wait: false });
    const started = bot.start();
    await events.waitFor("handler.start");
    await bot.stop();
    expect(story(events)).toEqual(wholeRun());

    release.open();
    await started;
    expect(events.of("update.stop")).toMatchObject([{ via: "polling" }, { via: "polling" }]);
    expect(story(events)).toEqual(wholeRun());
    expect(events.of("polling.stop")).toMatchObject([{ updatesCount: 2 }]);
  });

  it("tell the shutdown when the offset cannot be saved", async () => {
    const { bot, telegram, events } = await setUp();
    const started = bot.start();
    await telegram.waitForCall("getUpdates");
    telegram.stub("getUpdates", faults.reset());
    expect(await rejection(bot.stop())).toMatchObject({ name: "HttpError" });
    await started;
    expect(story(events)).toEqual(wholeRun());
  });
});

describe("a start that fails", () => {
  it.each([
    ["getMe", "deleteWebhook", "bot.init.exception"],
    ["deleteWebhook", "getMe", "updates.init.exception"],
  ])("has one culprit when %s is refused before %s", async (first, second, culprit) => {
    const { bot, telegram, events } = await setUp();
    const later = gate();
    telegram.stub(first, UNAUTHORIZED);
    telegram.stub(second, () => later.opened);
    const error = await rejection(bot.start());
    later.open(UNAUTHORIZED);
    await events.waitFor("request.stop", { method: second });
    await events.waitFor("bot.init.exception");

    expect(events.of("bot.shutdown")).toMatchObject([{ reason: "unauthorized" }]);
    expect(events.of("bot.shutdown")[0].error).toBe(error);
    expect(health(telegram.botId)).toEqual({ state: "stopped", cause: "unauthorized" });
    expect(culprits(events)).toEqual([culprit]);
  });

  it("is blamed on start-up when onStart throws, and the next start is a run of its own", async () => {
    const { bot, telegram, events } = await setUp();
    const error = new Error("no database");
    expect(await rejection(bot.start({ onStart: () => Promise.reject(error) }))).toBe(error);
    expect(culprits(events)).toEqual(["updates.init.exception"]);
    expect(events.of("bot.shutdown")).toMatchObject([{ reason: "error" }]);

    events.clear();
    const started = bot.start();
    await telegram.waitForCall("getUpdates");
    await Promise.all([bot.stop(), started]);
    expect(story(events)).toEqual(wholeRun());
  });

  it("is still one init when grammY retries getMe", async () => {
    const { bot, telegram, events } = await setUp();
    telegram.expect("getMe", faults.reset());
    await Promise.all([bot.init(), bot.init()]);
    const [init, ...others] = events.of("bot.init.stop");
    expect(others).toEqual([]);
    expect(events.of("request.start").map(({ parent }) => parent.id)).toEqual([init.id, init.id]);
  });
});

describe("an error that escapes a handler", () => {
  const error = new Error("boom");
  const explode = async (prepare) => {
    muteConsole();
    const { bot, telegram, events } = await setUp();
    bot.command("boom", () => Promise.reject(error));
    prepare(bot);
    await telegram.pushUpdate(updates.command("boom"), { wait: false });
    return { events, thrown: await bot.start().catch((thrown) => thrown) };
  };

  it("ends the run as an error under the default error handler, and is blamed once", async () => {
    const { events, thrown } = await explode(() => {});
    expect(thrown.error).toBe(error);
    expect(story(events)).toEqual(wholeRun("error"));
    expect(events.of("bot.shutdown")[0].error).toBe(error);
    expect(culprits(events)).toEqual(["handler.exception"]);
  });

  it("is not taken for grammY's wrapper when the bot's own class has the same name", async () => {
    const own = Object.assign(new Error("worse"), { name: "BotError" });
    const { events } = await explode((bot) => bot.catch(() => Promise.reject(own)));
    expect(events.of("bot.shutdown")[0].error).toBe(own);
  });

  it("ends the run as a stop when bot.catch stops the bot", async () => {
    const { events, thrown } = await explode((bot) => bot.catch(() => bot.stop()));
    expect(thrown).toBeUndefined();
    expect(story(events)).toEqual(wholeRun());
  });

  it("is joined by a second culprit when bot.catch fails too", async () => {
    const { events } = await explode((bot) => bot.catch(() => Promise.reject(new Error("worse"))));
    expect(events.of("bot.shutdown")).toMatchObject([{ reason: "error", errorMessage: "worse" }]);
    expect(culprits(events)).toEqual(["handler.exception", "bot.shutdown"]);
  });
});

describe("a transformer on getUpdates", () => {
  it("begins no new run when it lets a poll go after the stop", async () => {
    const { bot, events } = await setUp();
    const [held, release] = [gate(), gate()];
    bot.api.config.use(async (previous, method, payload) => {
      if (!payload.timeout) return previous(method, payload);
      held.open();
      await release.opened;
      return previous(method, { ...payload, timeout: 0 });
    });
    const started = bot.start();
    await held.opened;
    await bot.stop();
    release.open();
    await started;
    expect(story(events)).toEqual(wholeRun());
    expect(states(events).at(-1)).toBe("stopped");
  });

  it("keeps the run alive when it retries a conflict", async () => {
    const { bot, telegram, events } = await setUp();
    bot.api.config.use(async (previous, ...call) => {
      const reply = await previous(...call);
      return reply.error_code === 409 ? previous(...call) : reply;
    });
    telegram.expect("getUpdates", CONFLICT);
    bot.start();
    await telegram.pushUpdate(updates.text("hi"));
    expect(events.of("polling.exception")).toMatchObject([{ reason: "conflict" }]);
    expect(events.of("bot.shutdown")).toEqual([]);
  });
});

describe("a getUpdates call of the bot's own", () => {
  it("is a request, and no run", async () => {
    const { bot, events } = await setUp();
    await bot.api.getUpdates({ offset: -1 }, new AbortController().signal);
    await bot.api.getUpdates();
    const spans = events.all.filter(({ name }) => name !== "warning");
    expect(spans.map(({ name }) => name.split(".")[0])).toEqual(Array(4).fill("request"));
    // A negative offset makes Telegram forget the updates before it.
    expect(events.of("warning")).toMatchObject([{ code: "pending_dropped" }]);
  });
});

describe("a bot that is instrumented after its start", () => {
  const startFirst = async () => {
    let ended;
    const before = (bot) => {
      ended = bot.start().catch((error) => error);
    };
    return { ...(await setUp({ before })), ended };
  };

  it("has a run, which a stop ends", async () => {
    const { bot, telegram, events, ended } = await startFirst();
    expect(await telegram.pushUpdate(updates.text("hi"))).toMatchObject({ via: "polling" });
    await Promise.all([instrument(bot).stop(), ended]);
    expect(story(events)).toEqual(wholeRun());
  });

  it("has a run, which a conflict ends", async () => {
    const { telegram, events, ended } = await startFirst();
    telegram.stub("getUpdates", CONFLICT);
    const error = await ended;
    expect(story(events)).toEqual(wholeRun("conflict"));
    expect(events.of("bot.shutdown")[0].error).toBe(error);
  });

  it("has a run, which the default error handler ends", async () => {
    muteConsole();
    const { bot, telegram, events, ended } = await startFirst();
    bot.use(() => Promise.reject(new Error("boom")));
    await telegram.pushUpdate(updates.text("hi"), { wait: false });
    await ended;
    expect(events.of("bot.shutdown")).toHaveLength(1);
  });
});
