import { expect, test } from "vitest";
import { defaultBuckets } from "../dashboards/shipped.js";
import { alarming, between, expectToShow, grafanaOn, lines, shown } from "./support/grafana.js";
import { eventually, startPrometheus } from "./support/prometheus.js";
import { allSeries, bornAt, change, counting, during, histogram, type Replica } from "./support/timeline.js";

// What real bots would take many minutes to go through is written into a real Prometheus as its past.

const MINUTES = 30;
/** The dashboards show the last 20 of those minutes. */
const VIEW = { range: 1200, step: 60, rateInterval: 240 };
const LAST_POLL = "polling_last_success_timestamp_seconds";

/** Epoch seconds at a minute of the story. */
const clock = () => {
  const began = Date.now() / 1000 - MINUTES * 60;
  return (minute: number) => began + minute * 60;
};

async function after(replicas: Replica[], { pushed = false, impatient = false } = {}) {
  const prometheus = await startPrometheus([], undefined, { impatient });
  const delivery = { minutes: MINUTES, step: 60, pushed };
  await prometheus.push(allSeries(replicas, delivery), delivery.step);
  return { prometheus, grafana: grafanaOn(prometheus, undefined, VIEW) };
}

test("the state is the bot's and not its worst replica's, and comes with its cause", async () => {
  const time = clock();
  const dies = change(1, 20, 0);
  const crashed = { state: "stopped", metrics: { 'shutdowns_total{reason="error"}': 1 } };
  const bots: Record<string, Replica[]> = {
    well: [{}, {}],
    deploying: [{ state: "stopped" }, { state: "starting" }, {}],
    halfDead: [{}, { up: dies }],
    halfStalled: [{}, { state: "stalled", cause: "network" }],
    halfCrashed: [{}, crashed],
    dead: [{ up: dies }, { state: "stopped" }],
    crashed: [crashed],
    unhooked: [{ metrics: { webhook_registered: 0 } }, { metrics: { webhook_registered: 0 } }],
    unreachable: [{ metrics: { webhook_pending_updates: 3, webhook_last_error_timestamp_seconds: time } }],
    retired: [{ up: change(1, 20, undefined) }],
  };
  const { grafana } = await after(
    Object.entries(bots).flatMap(([bot, replicas]) =>
      replicas.map((replica, i) => ({ ...replica, bot, instance: `${bot}-${i}` })),
    ),
  );

  expectToShow(await grafana.panels(), {
    "overview/State": {
      well: "Ready",
      deploying: "Ready",
      halfDead: "Degraded",
      halfStalled: "Degraded",
      halfCrashed: "Degraded",
      dead: "Down",
      crashed: "Failed",
      unhooked: "Unwell",
      unreachable: "Unwell",
      retired: "Gone",
    },
  });
  // The panel has room for four.
  expectToShow(await grafana.panels({ bot: "well|deploying|half.*|retired" }), {
    "overview/Cause": {
      "halfDead: not_reporting": 1,
      "halfStalled: network": 1,
      "halfCrashed: error": 1,
      "retired: not_reporting": 1,
    },
  });
  const unwell = await grafana.panels({ bot: "un.*" });
  expectToShow(unwell, {
    "overview/Cause": { "unhooked: webhook_missing": 2, "unreachable: webhook_failing": 1 },
  });
  expect(lines(unwell, "overview/State by replica")).toMatchObject({ "unhooked webhook": ["Unwell"] });
  const timeline = lines(await grafana.panels({ bot: "halfDead" }), "overview/State by replica");
  expect(timeline).toEqual({ "halfDead halfDead-0": ["Ready"], "halfDead halfDead-1": ["Ready", "Down"] });
  expect(Object.keys(timeline)[0]).toBe("halfDead halfDead-1");
});

test("a restart on the same address is counted, though every counter of starts reads 1 again", async () => {
  const time = clock();
  const started = (start_timestamp_seconds) => ({
    start_timestamp_seconds,
    ...histogram("init_duration_seconds", 'outcome="ok"', 0.5, () => 1),
    ...histogram("updates_init_duration_seconds", 'method="polling"', 2, () => 1),
  });
  const { grafana } = await after([
    { bot: "restarted", metrics: started((minute) => time(minute < 15 ? 0 : minute < 25 ? 15 : 25)) },
    { bot: "steady", instance: "b", metrics: started(time(0)) },
    {
      bot: "new",
      instance: "c",
      up: change(undefined, 20, 1),
      metrics: {
        ...started(time(20)),
        ...histogram("init_duration_seconds", 'outcome="error"', 0.5, () => 1),
      },
    },
  ]);

  expectToShow(await grafana.panels(), {
    "overview/Starts and restarts": 3,
    "overview/Uptime": between(300, 360),
    "lifecycle/Init time": {
      restarted: { Starts: 2, Mean: 0.5 },
      steady: { Starts: 0, Mean: 0.5 },
      new: { Starts: 1, Failed: 1, Mean: 0.5 },
    },
    "lifecycle/Time to receive updates": {
      "restarted polling": { Starts: 2, Mean: 2 },
      "steady polling": { Starts: 0, Mean: 2 },
      "new polling": { Starts: 1, Mean: 2 },
    },
  });
});

test("work that always takes 1.1 s is not drawn as slow, and one block of the event loop shows", async () => {
  const taking = (name: string, labels: string) =>
    histogram(name, labels, 1.1, counting(5), defaultBuckets.handler);
  const metrics = {
    ...taking("update_duration_seconds", 'type="message"'),
    ...taking("handler_duration_seconds", 'handler="buy"'),
    ...taking("request_duration_seconds", 'method="sendPhoto"'),
  };
  const process = {
    nodejs_eventloop_lag_p99_seconds: 0.015,
    nodejs_eventloop_lag_max_seconds: during(20, 21, 3, 0.02),
  };
  const { grafana } = await after([{ metrics, process }]);

  const panels = await grafana.panels();
  expectToShow(panels, {
    "overview/Update time, p95": between(1, 2.5),
    "api/Call time, p95": between(1, 2.5),
  });
  expect(alarming(panels)).toEqual([]);
  expect(lines(panels, "overview/Event loop delay, maximum")).toEqual({ a: [0.02, 3, 0.02] });
});

test("pushed bots that died or froze are not Ready, and their alerts show on the overview", async () => {
  const time = clock();
  const frozen = (minute: number) => time(Math.min(minute, 15));
  const { grafana, prometheus } = await after(
    [
      { bot: "well", metrics: { [LAST_POLL]: time }, process: { push_time_seconds: time } },
      { bot: "stalled", state: "stalled", cause: "network" },
      { bot: "dead", up: change(1, 20, 0) },
      { bot: "justDead", up: change(1, 27, 0) },
      { bot: "frozenPoller", metrics: { [LAST_POLL]: frozen } },
      { bot: "frozenAtGateway", process: { push_time_seconds: frozen } },
    ].map((replica) => ({ ...replica, job: replica.bot, instance: "" })),
    { pushed: true, impatient: true },
  );

  // `dead` went before the rules first ran, so they cannot know that it was pushed.
  const firing = [
    "TelegramBotAbsent dead warning",
    "TelegramBotDown frozenAtGateway critical",
    "TelegramBotDown frozenPoller critical",
    "TelegramBotDown justDead critical",
    "TelegramBotStalled stalled critical",
  ];
  await eventually(async () => {
    expect(Object.keys(shown(await grafana.panels(), "overview/Firing alerts")).sort()).toEqual(firing);
  });
  expect(await prometheus.alerts()).toHaveLength(firing.length);
  expectToShow(await grafana.panels({ bot: "well|stalled|dead|frozen.*" }), {
    "overview/State": {
      well: "Ready",
      stalled: "Stalled",
      dead: "Gone",
      frozenPoller: "Gone",
      frozenAtGateway: "Gone",
    },
    "overview/Ready replicas": 1,
  });
  // An alert about a whole bot has no instance, and still shows when one is chosen.
  expectToShow(await grafana.panels({ bot: "stalled", instance: "a" }), {
    "overview/Firing alerts": { "TelegramBotStalled stalled critical": { For: between(0, 300) } },
  });
});

test("with 50 bots of 3 replicas, tiles and graphs keep to the worst few, and the table has all", async () => {
  const time = clock();
  const replicas = Array.from({ length: 150 }, (_, i): Replica => {
    const number = Math.floor(i / 3);
    return {
      bot: `bot${number}`,
      instance: `replica-${i}`,
      up: number === 40 || i === 90 ? change(1, 29, 0) : 1,
      state: number === 20 ? "stalled" : "ready",
      metrics: {
        [LAST_POLL]: (minute) => time(minute) - number,
        'updates_total{type="message",outcome="handled"}': counting(100),
        'updates_total{type="message",outcome="error"}': counting(number),
      },
      process: { process_resident_memory_bytes: 1e8 + i },
    };
  });
  const panels = await (await after(replicas)).grafana.panels();

  const tiles = Object.entries(shown(panels, "overview/State"));
  expect(tiles).toHaveLength(10);
  expect(tiles.slice(0, 3)).toEqual([
    ["bot40", "Down"],
    ["bot20", "Stalled"],
    ["bot30", "Degraded"],
  ]);
  expect(Object.keys(lines(panels, "overview/State by replica")).slice(0, 8)).toEqual([
    ...[60, 61, 62].map((i) => `bot20 replica-${i}`),
    "bot30 replica-90",
    ...[120, 121, 122].map((i) => `bot40 replica-${i}`),
    "bot0 replica-0",
  ]);
  expect(Object.keys(shown(panels, "lifecycle/Since the last poll"))).toEqual(["bot49", "bot48", "bot47"]);
  expect(Object.keys(shown(panels, "overview/Bots"))).toHaveLength(50);
  expect(lines(panels, "overview/Share of updates that failed")).toHaveProperty("bot49");
  for (const [title, { panel, answers }] of panels) {
    // A line that drops out of the highest ten makes way for another.
    if (panel.type === "timeseries") expect(answers.flat().length, title).toBeLessThanOrEqual(12);
  }
});

test("a dead bot's tile leads to since when it is down, and to what it said last", async () => {
  const time = clock();
  const dies = change(1, 20, 0);
  const { grafana } = await after([
    { bot: "killed", up: dies },
    {
      bot: "cutOff",
      instance: "b",
      up: dies,
      state: change("ready", 15, "stalled"),
      cause: change(undefined, 15, "network"),
    },
    {
      bot: "crashed",
      instance: "c",
      up: dies,
      state: change("ready", 18, "stopped"),
      metrics: { 'shutdowns_total{reason="error"}': 1 },
    },
    { bot: "neverUp", instance: "d", state: "starting", metrics: { start_timestamp_seconds: time(0) } },
    { bot: "redeployed", instance: "old", up: change(1, 20, undefined), cause: "conflict", state: "stalled" },
    { bot: "redeployed", instance: "new", up: change(undefined, 20, 1) },
  ]);

  const around = (minute: number) => between(1000 * time(minute - 0.5), 1000 * time(minute + 0.5));
  expectToShow(await grafana.panels(), {
    "lifecycle/Not ready since": {
      killed: around(19),
      cutOff: around(14),
      crashed: around(17),
      neverUp: around(0),
    },
    "lifecycle/Last known cause": { "killed: none_given": 1, "cutOff: network": 1, "crashed: error": 1 },
  });
  expectToShow(await grafana.panels({ bot: "killed" }), {
    "lifecycle/State": { killed: "Down" },
    "lifecycle/Crashes": "Unknown",
  });
  expectToShow(await grafana.panels({ bot: "redeployed" }), {
    "lifecycle/Cause": "None",
    "lifecycle/Not ready since": "None is away",
    "lifecycle/Crashes": 0,
  });
});

test("a new release and a rollback are marked, and a restart is not", async () => {
  const time = clock();
  /** A process that starts again at each of these minutes, with that release. */
  function running(bot: string, releases: Record<number, string>): Replica {
    const started = (minute: number) =>
      Object.keys(releases)
        .map(Number)
        .findLast((at) => at <= minute);
    const infos = Object.values(releases).map((release) => [
      `release_info{release="${release}"}`,
      (minute: number) => (releases[started(minute)] === release ? 1 : undefined),
    ]);
    const start_timestamp_seconds = (minute: number) => time(started(minute));
    return { bot, instance: bot, metrics: { start_timestamp_seconds, ...Object.fromEntries(infos) } };
  }
  const { grafana } = await after([
    running("deployed", { 0: "v1", 15: "v2", 22: "v2" }),
    running("rolledBack", { 0: "v1", 15: "v2", 20: "v1" }),
    { ...running("restarted", { 0: "v1", 25: "v1" }), up: during(12, 25, 0, 1) },
    { ...running("new", { 20: "v1" }), up: change(undefined, 20, 1) },
  ]);

  const at = (minute: number) => expect.closeTo(1000 * time(minute), -1);
  expect(await grafana.deployments()).toEqual([
    ["deployed v2", at(15)],
    ["rolledBack v1", at(20)],
    ["rolledBack v2", at(15)],
  ]);
  expectToShow(await grafana.panels({ bot: "deployed" }), {
    "overview/Running release": { "deployed v2": between(480, 600) },
    "overview/Releases": { "deployed v2": { Processes: 1, Age: between(480, 600) } },
  });
});

test("among five bots, each loss shows under its bot's name, and a silent renewal alarms nobody", async () => {
  const time = clock();
  const payments = (state: string) => `payments_total{currency="XTR",state="${state}"}`;
  const busy = { 'updates_total{type="message",outcome="handled"}': counting(1000) };
  const bots: Record<string, Replica["metrics"]> = {
    renewing: { ...busy, [payments("unconfirmed")]: bornAt(20, 2), [payments("failed")]: bornAt(20, 0) },
    // Its backlog is all in progress, and a few deliveries fail.
    hooked: { ...busy, webhook_pending_updates: 3, webhook_last_error_timestamp_seconds: time },
    revoked: { 'request_errors_total{method="getUpdates",code="401",reason="unauthorized"}': bornAt(20, 1) },
    garbled: { 'lost_replies_total{method="sendMessage",reason="bad_markup"}': bornAt(20, 3) },
    shop: {
      'updates_total{type="message",outcome="handled"}': bornAt(20, 3),
      'updates_total{type="message",outcome="error"}': bornAt(20, 1),
      [payments("failed")]: bornAt(20, 1),
      ...histogram("operation_duration_seconds", 'kind="db",name="SELECT",outcome="ok"', 0.5, counting(3)),
      ...histogram("operation_duration_seconds", 'kind="db",name="SELECT",outcome="error"', 0.5, counting(1)),
    },
  };
  const { grafana } = await after(
    Object.entries(bots).map(([bot, metrics]) => ({ bot, instance: bot, metrics })),
  );

  const panels = await grafana.panels();
  expectToShow(panels, {
    "overview/Failed updates": { shop: 0.25 },
    "overview/Failed payments": 1,
    "overview/Lost replies": 3,
    "handlers/Payments": { "shop XTR failed": { Payments: 1 }, "renewing XTR unconfirmed": { Payments: 2 } },
    "api/Lost replies": { "garbled sendMessage bad_markup": { Replies: 3 } },
    "api/Failures by method and reason": { "revoked 401 getUpdates unauthorized": { Failures: 1 } },
  });
  expect(shown(panels, "handlers/Operations by time spent")).toMatchObject({
    "shop db SELECT": { Mean: expect.closeTo(0.5), Failed: expect.closeTo(0.25) },
  });
  expect(alarming(await grafana.panels({ bot: "renewing|hooked" }))).toEqual([]);
});
