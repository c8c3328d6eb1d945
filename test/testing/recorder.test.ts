import { createPublisher } from "gramscope";
import { recordEvents, updates } from "gramscope/testing";
import { expect, onTestFinished, test } from "vitest";

function recording(options) {
  const events = recordEvents(options);
  onTestFinished(events.stop);
  return events;
}

const handle = (publisher, update = updates.text("private words")) =>
  publisher.update(update, (scope) => scope.handler("greet", () => {}));

test("records one bot, by name or by id, until it is stopped", () => {
  const [byName, byId] = [recording({ bot: "shop" }), recording({ bot: "2" })];
  const bots = [
    createPublisher({ token: "1:first", name: "shop" }),
    createPublisher({ token: "2:second", name: "shop" }),
    createPublisher({ token: "3:third", name: "other" }),
  ];
  for (const bot of bots) handle(bot);
  byId.stop();
  handle(bots[1]);

  expect(byName.of("update.stop").map(({ botId }) => botId)).toEqual(["1", "2", "2"]);
  expect(byId.of("update.stop")).toHaveLength(1);
  byId.clear();
  expect(byId.all).toEqual([]);
});

test("keeps a start as it was, with the hidden fields still hidden", () => {
  const events = recording({ bot: "4" });
  const update = updates.text("private words");
  handle(createPublisher({ token: "4:fourth" }), update);

  const [start] = events.of("update.start");
  expect(start).not.toHaveProperty("outcome");
  expect(start.update).toBe(update);
  expect(events.of("update.stop")).toMatchObject([{ name: "update.stop", outcome: "handled" }]);
  expect(JSON.stringify(events.all)).not.toContain("private words");
});

test("waits for a past or future event, and says what came instead", async () => {
  const events = recording({ bot: "5", timeout: 1 });
  await expect(events.waitFor("health")).rejects.toThrow("No event came at all");

  const future = events.waitFor("handler.stop", ({ handler }) => handler === "greet");
  handle(createPublisher({ token: "5:fifth" }));
  expect(await future).toMatchObject({ name: "handler.stop" });
  expect(await events.waitFor("health", { state: "ready" })).toMatchObject({ state: "ready" });
  await expect(events.waitFor("health", { state: "stalled" })).rejects.toThrow(/within 1 ms.*state: 'ready'/);
  await expect(events.waitFor("update.end")).rejects.toThrow('There is no event "update.end"');
});
