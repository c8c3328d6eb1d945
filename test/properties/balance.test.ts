import fc from "fast-check";
import { bots, instrument } from "gramscope";
import { expect, test } from "vitest";
import { play, programTelegram, rootOf } from "./interpreter.js";
import { programs } from "./programs.js";
import { everySubscriber, SLOW, search } from "./support.js";

const idsOf = (events) => events.map(({ id }) => id).sort((a, b) => a - b);
const total = (metrics, name) =>
  [...metrics.matchAll(new RegExp(`^telegram_bot_${name}\\{.*\\} (\\S+)$`, "gm"))].reduce(
    (sum, [, value]) => sum + Number(value),
    0,
  );

/** Under which update a call may be filed after `events`. All of a program's updates are in one chat. */
function ownersOf(sender, events) {
  const count = (pattern) =>
    events.filter(({ name, updateId }) => updateId === sender && pattern.test(name)).length;
  const isLatest = events.findLast(({ name }) => name === "update.start").updateId === sender;
  if (isLatest || count(/^update\.(stop|exception)$/) === 0) return [sender];
  // A fork's step may outlast its update, and keeps the calls that it makes itself.
  const openSteps =
    count(/^(handler|middleware)\.start$/) - count(/^(handler|middleware)\.(stop|exception)$/);
  return openSteps > 0 ? [sender, undefined] : [undefined];
}

test("the books of any bot balance", SLOW, async () => {
  const telegram = await programTelegram();
  const heard = everySubscriber();
  let failuresMet = 0;

  await fc.assert(
    fc.asyncProperty(programs, async (program) => {
      const { result, events, reports, spans, outputs } = await heard(() =>
        play(program, telegram, instrument),
      );
      const starts = events.all.filter(({ name }) => name.endsWith(".start"));
      const ends = events.all.filter(({ name }) => /\.(stop|exception)$/.test(name));

      expect(idsOf(ends)).toEqual(idsOf(starts));
      expect(spans.ended).toHaveLength(spans.started.length);
      expect(bots().find(({ botId }) => botId === telegram.botId).updatesInFlight).toBe(0);
      expect(events.of("subscriber.error")).toEqual([]);

      for (const { duration, selfDuration = 0 } of ends) {
        expect(selfDuration).toBeGreaterThanOrEqual(0);
        expect(duration).toBeGreaterThanOrEqual(selfDuration);
      }

      // Each text begins with the id of the update that sent it.
      const sent = result.requests.map(({ body: { text } }) => text);
      const calls = events.of("request.start");
      expect(calls.map(({ payload }) => payload.text)).toEqual(sent);
      for (const call of calls) {
        const sender = Number.parseInt(call.payload.text, 10);
        const before = events.all.slice(0, events.all.indexOf(call));
        expect(ownersOf(sender, before)).toContain(call.updateId);
      }
      expect(total(outputs.metrics, "requests_total")).toBe(sent.length);
      expect(total(outputs.metrics, "updates_total")).toBe(program.updates.length);

      const blamed = ends.filter(({ culprit }) => culprit).map(({ error }) => rootOf(error));
      expect(blamed.map(result.show)).toEqual([...new Set(blamed)].map(result.show));
      expect([...result.failures].filter((error) => !blamed.includes(error)).map(result.show)).toEqual([]);
      expect(reports).toHaveLength(blamed.length);
      failuresMet += blamed.length;
    }),
    search(250),
  );
  expect(failuresMet).toBeGreaterThan(50);
});
