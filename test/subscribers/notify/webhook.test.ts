import { bots } from "gramscope";
import { updates } from "gramscope/testing";
import { expect, onTestFinished, test } from "vitest";
import { changes } from "../../support/changes.js";
import { headlines, setUp } from "./support.js";

const ERROR = "Wrong response from the webhook: 502 Bad Gateway";

/** A webhook bot whose probes get what the test gives to `probe`. */
async function probedBot() {
  const asked = [];
  const { notify, until } = changes();
  const getWebhookInfo = () => new Promise((resolve) => notify(asked.push(resolve)));
  const { publisher, inbox } = await setUp({}, { probeWebhook: 1, getWebhookInfo });
  onTestFinished(() => publisher.configure({ probeWebhook: false }));
  publisher.start("webhook").ready();
  const probe = async (pending_update_count, age = 5) => {
    await until(() => asked.length > 0);
    const last_error_date = Math.floor(Date.now() / 1000) - age;
    asked.shift()({
      url: "https://bot.example",
      pending_update_count,
      last_error_date,
      last_error_message: ERROR,
    });
    await until(() => asked.length > 0);
  };
  return { probe, inbox, deliver: () => publisher.update(updates.text("hi"), async () => {}) };
}

test("deliveries that fail ring with Telegram's words, and the next update ends that", async () => {
  const { probe, inbox, deliver } = await probedBot();
  for (const pending of [2, 2, 3]) await probe(pending);
  expect(bots().find(({ bot }) => bot === "shop").receiving).toBe(false);
  expect(await inbox()).toMatchObject([
    { text: expect.stringContaining(`🔴 shop: receives no updates\n${ERROR}`), disable_notification: false },
  ]);
  await deliver();
  expect(headlines(await inbox())).toEqual([expect.stringContaining("receives updates again")]);
});

test.each([
  [
    "a backlog that falls after a restart",
    async ({ probe }) => [await probe(9), await probe(4), await probe(0)],
  ],
  [
    "an old error beside updates in flight",
    async ({ probe }) => [await probe(1, 3600), await probe(2, 3600)],
  ],
  [
    "a recent error while updates arrive",
    async ({ probe, deliver }) => [await probe(1), await deliver(), await probe(2)],
  ],
])("%s is no failing webhook", async (_, story) => {
  const bot = await probedBot();
  await story(bot);
  expect(await bot.inbox()).toEqual([]);
});
