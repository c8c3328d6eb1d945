import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { updates } from "gramscope/testing";
import { expect, onTestFinished, test } from "vitest";
import { run, startNode } from "../support/child.js";
import { fakeTelegram } from "../support/telegram.js";
import { between, expectToShow, grafanaOn } from "./support/grafana.js";
import { eventually, startPrometheus } from "./support/prometheus.js";

const PREFIX = "shop_";

async function startReplica({ token, apiRoot }, metricsPort = "0") {
  const child = startNode(["test/integration/support/replica.js"], {
    env: { BOT_TOKEN: token, BOT_API_ROOT: apiRoot, METRICS_PORT: metricsPort, PREFIX },
  });
  const [, webhook, target] = await child.waitFor(/^serving (\S+) http:\/\/(\S+)\n/m);
  return { ...child, webhook, target };
}

/** The dashboards and alerts as a user with a prefix of their own gets them. */
async function writeDashboards() {
  const folder = mkdtempSync(join(tmpdir(), "gramscope-dashboards-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  await run(process.execPath, ["dist/cli.js", "dashboards", "--out", folder, "--prefix", PREFIX]);
  return folder;
}

test("over three replicas, the totals equal the traffic sent, also after one has died", async () => {
  const telegram = await fakeTelegram();
  telegram.stub("getWebhookInfo", { url: "https://example.com", pending_update_count: 12 });
  const replicas = await Promise.all([1, 2, 3].map(() => startReplica(telegram)));
  const targets = replicas.map(({ target }) => target);
  const folder = await writeDashboards();
  const prometheus = await startPrometheus(targets, folder);
  const grafana = grafanaOn(prometheus, folder);

  async function send(replica, commands: Record<string, number>) {
    telegram.setWebhook(replica.webhook);
    const all = Object.entries(commands).flatMap(([name, times]) => Array(times).fill(name));
    await Promise.all(all.map((name) => telegram.pushUpdate(updates.command(name))));
  }
  const expectShown = (expected: object, variables = {}) =>
    eventually(async () => expectToShow(await grafana.panels(variables), expected));

  // The first of these comes before Prometheus's first scrape.
  await send(replicas[0], { start: 50, boom: 1 });
  await prometheus.scraped();
  await send(replicas[1], { start: 30, boom: 4 });
  await send(replicas[2], { start: 10, unknown: 5 });
  await prometheus.scraped();

  await expectShown({
    "overview/State": { shop: "Ready" },
    "overview/Ready replicas": 3,
    "overview/Updates": 100,
    "overview/Failed updates": { shop: 0.05 },
    "handlers/Handled": 90,
    "handlers/Unhandled": 5,
    "handlers/Handler errors": { "shop TypeError command:boom": { Errors: 5 } },
    "api/Sends": telegram.callsTo("sendMessage").length,
    "lifecycle/Webhook backlog": { shop: 12 },
  });
  await expectShown({ "overview/Updates": 34, "overview/Ready replicas": 1 }, { instance: targets[1] });
  expect(await grafana.restarts()).toHaveLength(3);

  // The formula of docs/scaling.md, and one kind of error that does not start at 0.
  const query = `count({__name__=~"${PREFIX}.+", instance="${targets[0]}"})`;
  await eventually(async () => {
    const [{ value }] = (await prometheus.api("query", { query })).result;
    expect(Number(value[1])).toBe(132 + 23 * 1 + 24 * 3 + 19 * 2 + 3 + 1);
  });

  replicas[1].process.kill("SIGKILL");
  await send(replicas[2], { start: 7 });
  await expectShown({
    "overview/State": { shop: "Degraded" },
    "overview/Ready replicas": 2,
    "overview/Updates": 107,
    "api/Sends": 97,
  });
  await eventually(async () => {
    const labels = { alertname: "TelegramBotReplicaDown", bot: "shop", instance: targets[1] };
    const alerts = await prometheus.alerts();
    expect(alerts).toContainEqual(expect.objectContaining({ labels: expect.objectContaining(labels) }));
    expect(alerts.map(({ labels }) => labels.alertname)).not.toContain("TelegramBotDown");
  }, 150_000);

  // Over a counter that went back to 0, the total is increase()'s estimate.
  await send(await startReplica(telegram, targets[1].split(":")[1]), { start: 20 });
  await expectShown({ "overview/Ready replicas": 3, "overview/Updates": between(127, 130) });
  expect(await grafana.restarts()).toHaveLength(4);
});
