import { bots, health } from "gramscope";
import { faults, telegramError, updates } from "gramscope/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { gate } from "../support/changes.js";
import { eachDriver, setUp } from "./harness.js";

// Long beside the time that a test really takes, and short beside any framework's own timeout.
const STALL_AFTER = 20_000;
const HOUR = 3_600_000;

/** A bot whose clock runs as usual, and can also be sent forward. */
async function setUpWithClock(driver) {
  vi.useFakeTimers({
    toFake: ["setTimeout", "clearTimeout", "performance", "Date"],
    shouldAdvanceTime: true,
  });
  onTestFinished(() => void vi.useRealTimers());
  return setUp(driver, { stallAfter: STALL_AFTER });
}

const pollTime = ({ timeout = 0 }) => timeout * 1000;
const changes = (events) =>
  events.of("health").map(({ state, cause }) => (cause ? `${state} ${cause}` : state));

/** Holds each poll until the test answers it. */
function heldPolls(telegram) {
  const answers = new Map();
  let released = false;
  telegram.stub("getUpdates", (body) => {
    return released ? undefined : new Promise((resolve) => answers.set(body, resolve));
  });
  onTestFinished(() => {
    released = true;
  });
  return async () => {
    const body = await telegram.waitForCall("getUpdates", (candidate) => answers.has(candidate));
    const answer = answers.get(body);
    answers.delete(body);
    return { body, answer };
  };
}

eachDriver((driver) => {
  test("a poll that is never answered stalls the bot, until one succeeds", async () => {
    const { telegram, events, startPolling } = await setUpWithClock(driver);
    const nextPoll = heldPolls(telegram);
    startPolling();
    const { body, answer } = await nextPoll();
    vi.advanceTimersByTime(pollTime(body));
    expect(health(telegram.botId)).toEqual({ state: "ready" });
    vi.advanceTimersByTime(STALL_AFTER + 1);
    expect(health(telegram.botId)).toEqual({ state: "stalled", cause: "network" });

    telegram.stub("getUpdates");
    telegram.expect("getUpdates", []);
    answer([]);
    await events.waitFor("polling.stop");
    expect(changes(events)).toEqual(["starting", "ready", "stalled network", "ready"]);
  });

  const failures = [
    ["refused", "502", telegramError(502, "Bad Gateway")],
    ["network", "a proxy's page", faults.nonJson(502)],
    ["network", "a reset", faults.reset()],
    ["rate_limited", "429", telegramError(429, "Too Many Requests", { retry_after: 1 })],
  ];
  if (!driver.can.pollingDies) failures.push(["conflict", "409", telegramError(409, "Conflict: terminated")]);

  test.each(failures)("a failed poll is no sign of life: cause %s for %s", async (cause, _, failure) => {
    const { telegram, events, startPolling } = await setUpWithClock(driver);
    const nextPoll = heldPolls(telegram);
    startPolling();
    const { body, answer } = await nextPoll();
    vi.advanceTimersByTime(pollTime(body));
    answer(failure);
    await events.waitFor("polling.exception");
    expect(health(telegram.botId)).toEqual({ state: "ready" });

    vi.advanceTimersByTime(STALL_AFTER + 1);
    expect(health(telegram.botId)).toMatchObject({ state: "stalled", cause });
    // Some frameworks delete the webhook before they poll again, and that call must not be cut off.
    if (cause === "conflict") await nextPoll();
  });

  test("an idle bot stays ready", async () => {
    const { telegram, events, startPolling } = await setUpWithClock(driver);
    const nextPoll = heldPolls(telegram);
    startPolling();
    for (let poll = 0; poll < 5; poll++) {
      const { body, answer } = await nextPoll();
      vi.advanceTimersByTime(pollTime(body) || STALL_AFTER / 2);
      answer([]);
    }
    await nextPoll();
    expect(changes(events)).toEqual(["starting", "ready"]);
    expect(events.of("polling.stop").map(({ updatesCount }) => updatesCount)).toEqual([0, 0, 0, 0, 0]);
  });

  test.each([5 * HOUR, -5 * HOUR])(
    "a wall clock that jumps by %i ms changes no health or duration",
    async (jump) => {
      const { telegram, events, poll } = await setUpWithClock(driver);
      await poll();
      vi.setSystemTime(Date.now() + jump);
      await telegram.pushUpdate(updates.text("hi"));

      const { duration } = await events.waitFor("polling.stop");
      expect(duration).toBeLessThan(HOUR);
      expect(changes(events)).toEqual(["starting", "ready"]);
    },
  );

  test("a handler that never settles shows in flight, and stalls the bot if polling waits for it", async () => {
    const { telegram, events, bot, poll } = await setUpWithClock(driver);
    const stuck = gate();
    bot.command("start", () => stuck.opened);
    const body = await poll();
    const update = updates.command("start");
    const pushed = telegram.pushUpdate(update);
    await events.waitFor("handler.start");

    const waits = driver.can.pollWaitsForHandlers;
    if (!waits) await telegram.waitForCall("getUpdates", { offset: update.update_id + 1 });
    const age = waits ? pollTime(body) + STALL_AFTER + 1 : STALL_AFTER / 2;
    vi.advanceTimersByTime(age);
    const status = () => bots().find(({ botId }) => botId === telegram.botId);
    expect(status().updatesInFlight).toBe(1);
    expect(status().oldestUpdateAge).toBeGreaterThanOrEqual(age - 1);
    const stalled = {
      state: "stalled",
      cause: "handler",
      handler: driver.names.start,
      updateId: update.update_id,
    };
    expect(events.of("health").at(-1)).toMatchObject(waits ? stalled : { state: "ready" });

    stuck.open();
    await pushed;
    await telegram.waitForCall("getUpdates", { offset: update.update_id + 1 });
    expect(status()).toMatchObject({ state: "ready", updatesInFlight: 0, oldestUpdateAge: 0 });
  });
});
