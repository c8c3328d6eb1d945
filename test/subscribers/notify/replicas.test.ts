import { createPublisher, subscribe } from "gramscope";
import { history } from "gramscope/history";
import { expect, onTestFinished, test, vi } from "vitest";
import { activeHistory } from "../../../src/history/active.js";
import { Deaths } from "../../../src/subscribers/notify/deaths.js";
import { Memory } from "../../../src/subscribers/notify/memory.js";
import { tempFolder } from "../../history/processes.js";
import { fakeTelegram, PATIENCE } from "../../support/telegram.js";

/** Plays two replicas' deaths, one of them just before the other's `moment`th request to the history. */
async function replicas() {
  onTestFinished(subscribe({ exitTimeout: PATIENCE }));
  onTestFinished(subscribe(history({ path: tempFolder() })));
  const { token, apiRoot } = await fakeTelegram();
  const publisher = createPublisher({ token, apiRoot, name: "shop" });
  onTestFinished(() => publisher.discard());
  const run = publisher.start("webhook");
  onTestFinished(() => run.stop());
  const { store } = await vi.waitUntil(activeHistory, PATIENCE);

  let beforeRequest = () => {};
  for (const method of ["querySync", "noteSync", "note"]) {
    const real = store[method].bind(store);
    vi.spyOn(store, method).mockImplementation((...args) => {
      beforeRequest();
      return real(...args);
    });
  }

  return (chatId: number) => {
    const rings = [];
    const post = { insist: (_, { headline, silent }) => silent || rings.push(headline) };
    const die = (cause = "a") =>
      new Deaths(post, new Memory({ chatId }), true).died({
        bot: "shop",
        notice: { icon: "🔴", headline: `crashed of ${cause}` },
        cause,
      });
    function dieTogether(moment: number, otherCause?: string) {
      let requests = 0;
      beforeRequest = () => ++requests === moment && die(otherCause);
      die();
      beforeRequest = () => {};
      expect(requests).toBeGreaterThan(moment);
    }
    return { rings, die, dieTogether };
  };
}

const MOMENTS = [1, 2, 3];

test("replicas that die together ring once, and each death counts towards the loop", async () => {
  const chatOf = await replicas();
  for (const moment of MOMENTS) {
    const { rings, die, dieTogether } = chatOf(moment);
    dieTogether(moment);
    dieTogether(moment);
    expect(rings, `at ${moment}`).toEqual(["crashed of a"]);
    die();
    expect(rings, `at ${moment}`).toEqual(["crashed of a", expect.stringMatching(/^restarted 4 times/)]);
  }
});

test("replicas that die together of different causes ring for each", async () => {
  const chatOf = await replicas();
  for (const moment of MOMENTS) {
    const { rings, dieTogether } = chatOf(moment);
    dieTogether(moment, "b");
    expect(rings.sort(), `at ${moment}`).toEqual(["crashed of a", "crashed of b"]);
  }
});
