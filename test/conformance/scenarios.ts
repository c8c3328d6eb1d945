import { updates } from "gramscope/testing";
import { onTestFinished, vi } from "vitest";
import { gate } from "../support/changes.js";

// What the suites of sick and of healthy bots share.

/** Timers and both clocks run as usual, and the returned function also moves them on. */
export function movableClock() {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"], shouldAdvanceTime: true });
  let ahead = 0;
  const spies = [performance, Date].map((clock) => {
    const now = clock.now.bind(clock);
    return vi.spyOn(clock, "now").mockImplementation(() => now() + ahead);
  });
  onTestFinished(() => {
    for (const spy of spies) spy.mockRestore();
    vi.useRealTimers();
  });
  return (ms: number) => {
    ahead += ms;
    vi.advanceTimersByTime(ms);
  };
}

/** A handler that stays until the test lets it `finish`. */
export function slowHandler() {
  const [began, end] = [gate(), gate()];
  async function buildReport() {
    began.open();
    await end.opened;
  }
  return { handler: buildReport, began: began.opened, finish: end.open };
}

export const ANOTHER_USER = { from: { id: 7 } };
export const GROUP = { chat: { id: -100, type: "supergroup" } };
export const IN_TOPIC = { ...GROUP, message_thread_id: 5, is_topic_message: true };

export const fromBot = (fields = {}) =>
  updates.text("hi there", { ...GROUP, from: { id: 99, is_bot: true }, ...fields });
