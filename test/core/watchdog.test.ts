import { health } from "gramscope";
import { assert, expect, onTestFinished, test, vi } from "vitest";
import { gate } from "../support/changes.js";
import { heardPublisher } from "./support.js";

const never = () => new Promise(() => {});
const refusal = (error_code) => () => ({ ok: false, error_code, description: "No" });

/** A polling bot on a clock that can move on while no timer fires, as it does for a blocked process. */
function pollingBot() {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  const start = setTimeout.clock.now;
  let lost = 0;
  const now = vi.spyOn(performance, "now").mockImplementation(() => setTimeout.clock.now - start + lost);
  const { name, publisher, of } = heardPublisher();
  const run = publisher.start("polling");
  onTestFinished(() => {
    run.stop();
    now.mockRestore();
    vi.useRealTimers();
  });
  return {
    poll: (send, timeout = 30) => run.poll({ payload: { timeout } }, send),
    block(ms) {
      lost += ms;
    },
    health: () => health(name),
    stalls: () => of("health").filter(({ state }) => state === "stalled"),
  };
}

test.each([300, "300"])("polls with the timeout %j stall when those of 50 s would", (timeout) => {
  const bot = pollingBot();
  bot.poll(refusal(502), timeout);
  vi.advanceTimersByTime(79_000);
  expect(bot.health()).toEqual({ state: "ready" });
  vi.advanceTimersByTime(1001);
  expect(bot.health()).toEqual({ state: "stalled", cause: "refused" });
});

test("a long block is the cause until the bot has had its time again", () => {
  const bot = pollingBot();
  bot.poll(never);
  bot.block(45_000);
  vi.advanceTimersByTime(60_001);
  expect(bot.stalls()).toMatchObject([{ cause: "event_loop" }]);
  expect(Math.abs(bot.stalls()[0].blockedFor - 45_000)).toBeLessThanOrEqual(1000);
  expect(() => bot.poll(() => assert.fail("The connection was reset."))).toThrow();
  expect(bot.health()).toEqual({ state: "stalled", cause: "event_loop" });
  vi.advanceTimersByTime(60_001);
  expect(bot.health()).toEqual({ state: "stalled", cause: "network" });
});

test.each([
  ["a short block is not blamed for a poll that hangs", 3000, never, "network"],
  ["a long block is not blamed for a conflict", 45_000, refusal(409), "conflict"],
])("%s", (_, block, send, cause) => {
  const bot = pollingBot();
  bot.poll(send);
  bot.block(block);
  vi.advanceTimersByTime(60_001);
  expect(bot.stalls().map((stall) => [stall.cause, stall.blockedFor])).toEqual([[cause, undefined]]);
});

test.each([
  ["past the deadline", 120_000, [120]],
  ["longer than stallAfter", 40_000, [40]],
  ["shorter than that", 20_000, []],
])("a block %s, after which the open poll is answered", async (_, block, seconds) => {
  const bot = pollingBot();
  const answer = gate();
  const polled = bot.poll(() => answer.opened);
  bot.block(block);
  answer.open({ ok: true, result: [] });
  await polled;
  expect(bot.stalls().map(({ cause, blockedFor }) => [cause, Math.round(blockedFor / 1000)])).toEqual(
    seconds.map((each) => ["event_loop", each]),
  );
  expect(bot.health()).toEqual({ state: "ready" });
});

test("a process that really stands still is told so, and recovers with its next poll", async () => {
  const { name, publisher, of } = heardPublisher({ stallAfter: 300 });
  const run = publisher.start("polling");
  onTestFinished(() => run.stop());
  const answer = gate();
  const polled = run.poll({ payload: {} }, () => answer.opened);
  setImmediate(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 600));

  await vi.waitUntil(() => of("health").at(-1).state === "stalled", 20_000);
  const stall = of("health").find(({ state }) => state === "stalled");
  expect(stall.cause).toBe("event_loop");
  expect(stall.blockedFor).toBeGreaterThanOrEqual(590);
  answer.open({ ok: true, result: [] });
  await polled;
  expect(health(name)).toEqual({ state: "ready" });
});
