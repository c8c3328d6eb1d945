import { subscribe } from "gramscope";
import { history } from "gramscope/history";
import { faults } from "gramscope/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { activeHistory } from "../../../src/history/active.js";
import { thisInstance } from "../../../src/history/stamp.js";
import { eventually, tempFolder } from "../../history/processes.js";
import { PATIENCE } from "../../support/telegram.js";
import { ADMIN, clock, fail, headlines, MINUTE, setUp } from "./support.js";

const CHAT = `chat ${ADMIN.toString(36)} 0/`;
const LETTER = "letter gone 000000";
const crashOf = (instance: string) => ({
  bot: "shop",
  notice: { icon: "🔴", headline: "crashed" },
  time: Date.now(),
  instance,
});

/** A bot and its chat, on a history whose blocking swaps the test can disturb. */
async function setUpWithHistory(options = {}) {
  const skip = clock();
  const path = tempFolder();
  onTestFinished(subscribe({ exitTimeout: PATIENCE }));
  onTestFinished(subscribe(history({ path })));
  const chat = await setUp(options);
  const run = chat.publisher.start("webhook");
  onTestFinished(() => run.stop());
  const { store, reader } = await vi.waitUntil(activeHistory, PATIENCE);
  vi.spyOn(reader, "living").mockReturnValue([{ instance: "sibling", bots: [], updates: [] }]);
  const noteSync = store.noteSync.bind(store);
  const swaps = vi.spyOn(store, "noteSync");
  return {
    ...chat,
    run,
    skip,
    leave: (key: string, value: unknown) => store.note(CHAT + key, value),
    notes: async (prefix: string) =>
      (await store.query("notes", { prefix: CHAT + prefix })).map(({ value }) => value),
    /** As with a busy disk: the change is made, but after the wait for it has ended. */
    timeOut: () =>
      swaps.mockImplementation((key, value, _, expected) => {
        noteSync(key, value, PATIENCE, expected);
        throw new Error("too late");
      }),
    /** Another process changes the note a moment earlier. */
    beOvertaken: (by: unknown) =>
      swaps.mockImplementationOnce((key, value, _, expected) => {
        noteSync(key, by, PATIENCE);
        return noteSync(key, value, PATIENCE, expected);
      }),
    async nextRound() {
      skip(2 * MINUTE);
      // The first flush may end a round that had begun before.
      const early = await chat.inbox();
      skip(2 * MINUTE);
      return headlines([...early, ...(await chat.inbox())]);
    },
  };
}

test("a letter that is taken over as the history times out keeps its copy until it is sent", async () => {
  const { telegram, leave, notes, timeOut, nextRound } = await setUpWithHistory();
  let isReachable = false;
  const delivered = [];
  telegram.stub("sendMessage", (message) => (isReachable ? void delivered.push(message) : faults.reset()));
  timeOut();
  await leave(LETTER, crashOf("gone"));
  await nextRound();
  expect(await notes("letter ")).toMatchObject([{ instance: thisInstance() }]);

  isReachable = true;
  await nextRound();
  expect(headlines(delivered)).toEqual(["🔴 shop: crashed"]);
  await eventually(async () => expect(await notes("letter ")).toEqual([]));
});

test.each([
  ["has taken", crashOf("sibling")],
  ["has sent", undefined],
])("a letter that another process %s is left to that", async (_, theirs) => {
  const { leave, notes, beOvertaken, skip, inbox } = await setUpWithHistory();
  await inbox();
  beOvertaken(theirs);
  await leave(LETTER, crashOf("gone"));
  skip(2 * MINUTE);
  expect(await inbox()).toEqual([]);
  expect(await notes("letter ")).toEqual(theirs ? [theirs] : []);
});

test("a letter that is posted after a timeout has a copy too", async () => {
  const { telegram, publisher, notes, timeOut, inbox } = await setUpWithHistory();
  telegram.stub("sendMessage", () => faults.reset());
  timeOut();
  await fail(publisher);
  await inbox();
  expect(await notes("letter ")).toMatchObject([{ notice: { headline: "refund failed" } }]);
});

test("the end of another process's outage is told although the history times out", async () => {
  const { run, leave, timeOut, nextRound } = await setUpWithHistory();
  await leave("outage shop", { since: Date.now(), instance: "gone", isStall: true });
  timeOut();
  run.ready();
  expect(await nextRound()).toEqual([expect.stringMatching(/^🟢 shop: receives updates again/)]);
});

test("a digest that is overdue is sent although the history times out", async () => {
  const digest = new Date(Date.now() - 120 * MINUTE).toTimeString().slice(0, 5);
  const { leave, timeOut, nextRound } = await setUpWithHistory({ digest });
  await leave("digest shop", 0);
  timeOut();
  expect(await nextRound()).toEqual(["📋 shop: the daily summary"]);
});
