import { createPublisher } from "gramscope";
import { expect, test } from "vitest";
import { limits } from "../../../src/util/limits.js";
import { anUpdate, TOKEN } from "../../core/support.js";
import { run } from "../../support/child.js";
import { gate, inspect } from "./support.js";

const SMALL = { maxMemory: 2_000_000 };

function publisherOf(name: string) {
  const publisher = createPublisher({ token: TOKEN, name });
  const send = (id: number, work = async () => {}) => publisher.update(anUpdate(id), work).catch(() => {});
  return { send, fail: (id: number) => send(id, () => Promise.reject(new Error(`failure ${id}`))) };
}

test("failed, slow and unfinished updates outlast thousands of others", async () => {
  const { ask, rows } = await inspect({ ...SMALL, slowAfter: 300 });
  const { send, fail } = publisherOf("outlast");
  const { opened } = gate();
  await send(1);
  await fail(2);
  await send(3, () => new Promise((resolve) => setTimeout(resolve, 320)));
  void send(4, () => opened);
  for (let id = 5; id <= 10; id++) await send(id);
  const [{ id: tenth }] = await rows();
  for (let id = 11; id <= 5000; id++) await send(id);

  const { memory } = await ask("status");
  expect(memory.used).toBeLessThanOrEqual(SMALL.maxMemory);
  expect(memory.updates).toBeLessThan(2000);
  expect((await rows({ from: tenth })).map((row) => row.updateId)).toEqual([4, 3, 2]);
});

test("a flood of failures leaves room for the latest updates that went well, but not for older ones", async () => {
  const { rows } = await inspect(SMALL);
  const { send, fail } = publisherOf("flood");
  await send(1);
  for (let id = 2; id < 600; id++) await fail(id);
  for (const id of [600, 601]) await send(id);

  expect((await rows({ outcome: "failed", limit: 1000 })).length).toBeLessThan(598);
  expect((await rows({ outcome: "handled" })).map((row) => row.updateId)).toEqual([601, 600]);
});

test.each([false, true])(
  "with includeContent %s, the real heap stays within maxMemory, and holds no context",
  { timeout: 120_000 },
  async (includeContent) => {
    const settings = JSON.stringify({ includeContent, batchDelay: limits.batchDelay });
    const args = ["--expose-gc", "test/subscribers/inspector/fill.js", settings];
    const { held, contextsAlive } = JSON.parse(await run(process.execPath, args));
    expect(held).toBeLessThan(6_000_000);
    expect(held, "it must have been filled, or this shows nothing").toBeGreaterThan(2_000_000);
    expect(contextsAlive).toBe(0);
  },
);
