import { createPublisher, flush, redact, subscribe } from "gramscope";
import { heartbeat } from "gramscope/notify";
import { updates } from "gramscope/testing";
import { expect, onTestFinished, test } from "vitest";
import { startReceiver } from "../../support/receiver.js";
import { PATIENCE, recorded } from "../../support/telegram.js";
import { clock, MINUTE } from "./support.js";

const poll = (run) => run.poll({ payload: { timeout: 3600 } }, async () => ({ ok: true, result: [] }));

async function setUp({ status = 200, every = undefined } = {}) {
  const skip = clock();
  const monitor = await startReceiver((response) => response.writeHead(status).end());
  const url = `${monitor.url}/ping/zq-secret`;
  onTestFinished(subscribe(heartbeat({ url, every })));
  return {
    monitor,
    url,
    /** Whether the next minute brings a ping. */
    async pings() {
      await flush(PATIENCE);
      const before = monitor.requests.length;
      skip(MINUTE);
      await flush(PATIENCE);
      return monitor.requests.length > before;
    },
  };
}

/** Tests share the list of bots, so each leaves its own as one that never started. */
function makeBot(name, options = {}) {
  const publisher = createPublisher({ token: "5:token", name, ...options });
  onTestFinished(() => {
    publisher.configure({ probeWebhook: false });
    publisher.run?.stop();
    // It takes the name over, and never tries to receive.
    createPublisher({ token: "5:token", name }).init(() => {});
  });
  return publisher;
}

test("it pings once a poll has been answered, and not before", async () => {
  const { pings, monitor } = await setUp();
  expect(await pings()).toBe(false);
  const run = makeBot("shop").start("polling");
  run.ready();
  expect(await pings()).toBe(false);
  await poll(run);
  expect(await pings()).toBe(true);
  expect(monitor.requests[0].path).toBe("/ping/zq-secret");
  run.stop();
  expect(await pings()).toBe(false);
});

test("one dead bot silences it, unlike one that only sends or was told to stop", async () => {
  const { pings } = await setUp();
  makeBot("sender");
  makeBot("retired").start("webhook").stop();
  const [shop, support] = ["shop", "support"].map((name) => makeBot(name).start("webhook"));
  shop.ready();
  expect(await pings()).toBe(false);
  support.ready();
  expect(await pings()).toBe(true);
  support.fail(new Error("the server died"));
  expect(await pings()).toBe(false);
});

test("a webhook that the probe finds gone silences it, until an update comes", async () => {
  const { pings } = await setUp();
  const events = recorded({ botId: "5" });
  const bot = makeBot("shop", { probeWebhook: 3_600_000, getWebhookInfo: async () => ({ url: "" }) });
  bot.start("webhook").ready();
  await events.waitFor("webhook.info");
  expect(await pings()).toBe(false);
  await bot.update(updates.text("hi"), async () => {});
  expect(await pings()).toBe(true);
});

test("so does a warning that the webhook points elsewhere", async () => {
  const { pings } = await setUp();
  const bot = makeBot("shop");
  bot.start("webhook").ready();
  bot.warn("late_instrument", "This one changes nothing.");
  expect(await pings()).toBe(true);
  bot.warn("webhook_lost", "It has moved.");
  expect(await pings()).toBe(false);
  await bot.update(updates.text("hi"), async () => {});
  expect(await pings()).toBe(true);
});

test("it keeps its own time, also for a bot that was ready before it", async () => {
  makeBot("shop").start("webhook").ready();
  const { monitor } = await setUp({ every: 10 });
  await monitor.until(() => monitor.requests.length >= 3);
  expect(monitor.requests[2].path).toBe("/ping/zq-secret");
});

test("pings that keep failing give one warning, without the URL", async () => {
  const { pings, url } = await setUp({ status: 404 });
  const events = recorded({ botId: "5" });
  makeBot("shop").start("webhook").ready();
  for (let minute = 0; minute < 5; minute++) await pings();
  expect(events.of("warning")).toMatchObject([
    { code: "heartbeat_failed", message: expect.stringMatching(/HTTP 404(?!.*zq-secret)/) },
  ]);
  expect(redact(`GET ${url}`)).toBe("GET [REDACTED]");
});

test("a wrong URL is refused, and not shown", () => {
  expect(() => heartbeat({ url: "hc-ping/zq-secret" })).toThrow(/"url" must be a URL(?!.*zq-secret)/);
});
