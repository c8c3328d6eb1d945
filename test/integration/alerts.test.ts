import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { readAlerts, readRules, SHIPPED } from "../dashboards/shipped.js";
import { run } from "../support/child.js";
import { availability } from "./support/availability-stories.js";
import { downtime } from "./support/downtime-stories.js";
import { losses } from "./support/loss-stories.js";
import { requireBinary } from "./support/prometheus.js";
import { type Check, createPlaybill, deliveryOf, play, type Story } from "./support/promtool.js";
import { quality } from "./support/quality-stories.js";
import { change, type Delivery, during } from "./support/timeline.js";

const stories = { ...downtime, ...availability, ...quality, ...losses };

/** How much later an alert may fire on pushed metrics, which come less often and do not say when they end. */
const PUSH_DELAY = 2;

beforeAll(() => requireBinary("promtool"));

const everFired = (alerts: string[], minute: number): Check => ({
  query: `last_over_time(FIRING[${minute}m])`,
  minute,
  alerts,
});

function checksThatFire(name: string, story: Story, { minutes, pushed }: Delivery): Check[] {
  const isFiring = (query: string, minute: number, firing = true): Check => ({
    query: `${query} and on (alertname) label_replace(vector(1), "alertname", "TelegramBot${name}", "", "")`,
    minute,
    alerts: firing ? [name] : [],
  });
  const checks = [
    everFired([name, ...(story.also ?? [])], minutes),
    isFiring("FIRING", minutes, !story.resolves),
  ];
  if (story.by === undefined) return checks;

  const by = story.by + (pushed ? PUSH_DELAY : 0);
  const unbroken = `count_over_time(FIRING[${minutes - by}m:1m]) >= ${minutes - by}`;
  return [...checks, isFiring("FIRING", by), ...(story.resolves ? [] : [isFiring(unbroken, minutes)])];
}

test("promtool accepts the shipped configuration and its rules", async () => {
  const printed = await run("promtool", ["check", "config", "--lint-fatal", join(SHIPPED, "prometheus.yml")]);
  expect(printed).toContain(`${readRules().length} rules found`);
});

test("every alert has stories in which it fires and in which it must not", () => {
  const covered = Object.entries(stories)
    .filter(([, { fires, silent }]) => Object.keys(fires).length > 0 && Object.keys(silent).length > 0)
    .map(([name]) => `TelegramBot${name}`);
  expect(covered).toEqual(readAlerts().map(({ alert }) => alert));
});

test("a story that expects the wrong alerts fails, and the one beside it does not", async () => {
  const add = createPlaybill();
  const [stalled, ready] = ["stalled", "ready"].map((state) =>
    add({ replicas: [{ state }] }, { minutes: 5, step: 15 }, [everFired([], 5)]),
  );
  expect(await stalled()).toEqual([expect.stringContaining("TelegramBotStalled")]);
  expect(await ready()).toEqual([]);
});

const add = createPlaybill();

describe.each(["scraped", "pushed"])("%s", (mode) => {
  function tell(title: string, story: Story, checks: (delivery: Delivery) => Check[]) {
    if ((story.only ?? mode) !== mode) return;
    const delivery = deliveryOf(story, mode === "pushed");
    const failures = add(story, delivery, checks(delivery));
    test(title, async () => expect(await failures()).toEqual([]));
  }

  for (const [name, { fires, silent }] of Object.entries(stories)) {
    for (const [title, story] of Object.entries(fires)) {
      tell(`${name} fires when ${title}`, story, (delivery) => checksThatFire(name, story, delivery));
    }
    for (const [title, story] of Object.entries(silent)) {
      tell(`${name} is silent, like every other alert, when ${title}`, story, ({ minutes }) => [
        everFired([], minutes),
      ]);
    }
  }
});

test("an old failed payment does not fire again when scrapes fail for a while", async () => {
  const replicas = [{ up: during(50, 54, 0, 1), metrics: { 'payments_total{state="failed"}': 1 } }];
  const expr = 'last_over_time(ALERTS{alertname="TelegramBotPaymentFailed"}[35m])';
  const checks = { promql_expr_test: [{ expr, eval_time: "70m", exp_samples: [] }] };
  expect(await play(replicas, { minutes: 70, step: 60 }, checks)).toContain("SUCCESS");
});

describe("a notification", () => {
  async function expectToSay(replicas, pushed: boolean, name: string, labels: object, description: string) {
    const alertname = `TelegramBot${name}`;
    const { annotations } = readAlerts().find(({ alert }) => alert === alertname);
    const alert = { exp_labels: labels, exp_annotations: { ...annotations, description } };
    const checks = [{ eval_time: "12m", alertname, exp_alerts: [alert] }];
    const delivery = { minutes: 12, step: 15, pushed };
    expect(await play(replicas, delivery, { alert_rule_test: checks })).toContain("SUCCESS");
  }

  test("names the bot and the handler, and gives the value in words", async () => {
    const metrics = {
      'handler_duration_seconds_count{handler="command:buy"}': change(undefined, 5, 10),
      'handler_exceptions_total{handler="command:buy"}': change(undefined, 5, 4),
    };
    await expectToSay(
      [{ metrics }],
      false,
      "HandlerErrors",
      { severity: "warning", job: "bots", bot: "shop", handler: "command:buy" },
      "Bot shop (job bots): command:buy threw in 40% of its recent calls.",
    );
  });

  test("names the job where there is no instance", async () => {
    await expectToSay(
      [{ instance: "", state: "stalled" }],
      true,
      "Stalled",
      { severity: "critical", job: "bots", bot: "shop" },
      "Bot shop on bots is running, but no poll succeeds. The Overview dashboard gives the cause.",
    );
  });

  test("names the target that never answered", async () => {
    await expectToSay(
      [{ job: "telegram-bot", up: 0 }],
      false,
      "NoMetrics",
      { severity: "warning", job: "telegram-bot", instance: "a" },
      "Target a (job telegram-bot) does not answer scrapes, so no other alert can fire for it.",
    );
  });
});
