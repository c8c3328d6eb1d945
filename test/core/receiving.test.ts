import { bots, createPublisher, subscribe } from "gramscope";
import { expect, onTestFinished, test, vi } from "vitest";

let count = 0;

function setUp(options = {}) {
  const name = `receiving-${++count}`;
  const publisher = createPublisher({ token: `${count}:secret`, name, ...options });
  const status = () => bots().find(({ bot }) => bot === name);
  const changes = [];
  const hear = ({ receiving }) => void changes.push([receiving, status().receiving]);
  onTestFinished(subscribe({ "receiving.change": hear }, { bot: name }));
  return { publisher, status, heard: () => changes.splice(0) };
}

const ON = [true, true];
const OFF = [false, false];

test("a polling bot receives only once Telegram has answered a poll of this run", async () => {
  const { publisher, status, heard } = setUp();
  for (let restart = 0; restart < 2; restart++) {
    const run = publisher.start("polling");
    await run.poll({}, async () => ({ ok: false, error_code: 409, description: "Conflict" }));
    expect(status()).toMatchObject({ state: "ready", receiving: false });
    expect(heard()).toEqual([]);

    for (let poll = 0; poll < 2; poll++) await run.poll({}, async () => ({ ok: true, result: [] }));
    expect(heard()).toEqual([ON]);
    run.stop();
    expect(heard()).toEqual([OFF]);
  }
});

test("a bot whose webhook is lost stays ready, and receives again with its next update", () => {
  const { publisher, status, heard } = setUp();
  publisher.start("webhook").ready();
  publisher.warn("some_other_code", "No matter.");
  expect(heard()).toEqual([ON]);

  publisher.warn("webhook_lost", "It is gone.");
  expect([status().state, heard()]).toEqual(["ready", [OFF]]);
  publisher.update({ update_id: 1 }, () => {});
  expect(heard()).toEqual([ON]);
});

test("a warning that the bot ignores changes nothing", () => {
  const { publisher, heard } = setUp({ ignoreWarnings: ["webhook_lost"] });
  publisher.start("webhook").ready();
  publisher.warn("webhook_lost", "It is gone.");
  expect(heard()).toEqual([ON]);
});

test("a probe tells when the webhook goes, and when it is back", async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  let url = "";
  const { publisher, heard } = setUp({ probeWebhook: 1000, getWebhookInfo: async () => ({ url }) });
  publisher.start("webhook").ready();
  await vi.advanceTimersByTimeAsync(500);
  expect(heard()).toEqual([ON, OFF]);

  url = "https://bot.example/hook";
  await vi.advanceTimersByTimeAsync(1000);
  expect(heard()).toEqual([ON]);
  publisher.configure({ probeWebhook: false });
});
