import { createPublisher, flush, subscribe } from "gramscope";
import { notifyChat } from "gramscope/notify";
import { updates } from "gramscope/testing";
import { onTestFinished, vi } from "vitest";
import { fakeTelegram, PATIENCE, recorded } from "../../support/telegram.js";

export const ADMIN = 4242;
export const MINUTE = 60_000;

/** Moves the clocks and no timer, as on a host where timers die with a request. */
export function clock() {
  let skipped = 0;
  const [monotonic, wall] = [performance.now.bind(performance), Date.now];
  const spies = [
    vi.spyOn(performance, "now").mockImplementation(() => monotonic() + skipped),
    vi.spyOn(Date, "now").mockImplementation(() => wall() + skipped),
  ];
  onTestFinished(() => {
    for (const spy of spies) spy.mockRestore();
  });
  return (ms: number) => {
    skipped += ms;
  };
}

/** Every error comes from this one line, so each handler gives it a code, which tells their faults apart. */
export function fail(publisher, handler = "refund", message = "the till is empty", fields = {}) {
  const update = { ...updates.text("hi", { from: { id: 7 } }), update_id: 12 };
  const work = async () => {
    throw Object.assign(new Error(message), { code: `E_${handler.toUpperCase().slice(0, 9)}` }, fields);
  };
  return publisher.update(update, (scope) => scope.handler(handler, work)).catch(() => {});
}

export async function setUp(options = {}, botOptions = {}) {
  const telegram = await fakeTelegram({ strict: true });
  const events = recorded(telegram);
  const { token, apiRoot } = telegram;
  const publisher = createPublisher({ token, apiRoot, name: "shop", ...botOptions });
  // A bot is listed until it is collected. This one must last the test, and then leave the name to the next.
  onTestFinished(() => publisher.discard());
  const unsubscribe = subscribe(notifyChat({ chatId: ADMIN, ...options }), { bot: "shop" });
  onTestFinished(unsubscribe);
  let taken = 0;
  return {
    telegram,
    events,
    publisher,
    /** The messages since the last call. */
    async inbox() {
      await flush(PATIENCE);
      const fresh = telegram.callsTo("sendMessage").slice(taken);
      taken += fresh.length;
      return fresh;
    },
    warnings: () => events.of("warning").map(({ message }) => message),
  };
}

/** The first line of each notice. */
export const headlines = (messages) =>
  messages.flatMap(({ text }) => text.split("\n\n")).map((notice) => notice.split("\n")[0]);
