import { faults, updates } from "gramscope/testing";
import { expect, test } from "vitest";
import { meteredBot } from "../subscribers/prometheus/grammy.js";
import { expectToShow, grafanaOn } from "./support/grafana.js";
import { eventually, startPrometheus, targetFor } from "./support/prometheus.js";

// The rules are the shipped ones, so this takes the alert's whole minute.
test("a hung poll fires the stall alert for that bot alone, and the next success resolves it", async () => {
  const [deaf, idle] = [
    await meteredBot({ name: "deaf", stallAfter: 100 }),
    await meteredBot({ name: "idle" }),
  ];
  deaf.telegram.expect("getUpdates", faults.hang());
  const hung = new AbortController();
  let polls = 0;
  deaf.bot.api.config.use((send, method, payload, signal) =>
    method === "getUpdates" && polls++ === 0
      ? send(method, { timeout: 1 }, hung.signal)
      : send(method, payload, signal),
  );
  await Promise.all([deaf.poll(), idle.poll()]);
  const targets = [await targetFor(deaf.registry), await targetFor(idle.registry)];
  const prometheus = await startPrometheus(targets, undefined, { impatient: true });

  await eventually(async () => {
    expect(await prometheus.alerts()).toMatchObject([
      {
        state: "firing",
        labels: { alertname: "TelegramBotStalled", severity: "critical", bot: "deaf", instance: targets[0] },
        annotations: { description: expect.stringContaining(`Bot deaf on ${targets[0]} is running`) },
      },
    ]);
  }, 240_000);
  await eventually(async () =>
    expectToShow(await grafanaOn(prometheus).panels(), {
      "overview/State": { deaf: "Stalled", idle: "Ready" },
      "overview/Cause": { "deaf: network": 1 },
    }),
  );

  hung.abort();
  await deaf.telegram.pushUpdate(updates.text("hi"));
  await eventually(async () => expect(await prometheus.alerts()).toEqual([]));
});
