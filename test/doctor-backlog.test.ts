import { expect, test, vi } from "vitest";
import { deliveryFindings } from "../src/cli/doctor/delivery.js";
import { watchBacklog } from "../src/cli/doctor/watch.js";

// A model of what getWebhookInfo says over time. Times are milliseconds, and the doctor begins at 0.

// The tables' errors are dated as the file loads, and must not age while earlier tests run.
vi.setSystemTime(Date.now());

const RUNS = 1000;
const [START, END] = [-30_000, 20_000];
const HOOK = { url: "https://shop.example/hook" };
const failed = (secondsAgo, last_error_message = "Connection refused") => ({
  ...HOOK,
  last_error_date: Math.floor(Date.now() / 1000) - secondsAgo,
  last_error_message,
});

function seeded(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return (state + 0.5) / 2 ** 32;
  };
}

function arrivals(random, perSecond, even = false) {
  const gap = () => (1000 / perSecond) * (even ? 1 : -Math.log(random()));
  const times = [];
  for (let time = START + random() * 1000; time < END; time += gap()) times.push(time);
  return times;
}

/** When each update is confirmed: by the poll that follows its whole batch. */
function polled(times, work, roundTrip) {
  const confirmed = [];
  let now = START;
  while (confirmed.length < times.length) {
    now = Math.max(now, times[confirmed.length]);
    const batch = times.slice(confirmed.length, confirmed.length + 100).filter((time) => time <= now);
    now = batch.reduce((time) => time + work(), now + roundTrip);
    confirmed.push(...batch.map(() => now));
  }
  return confirmed;
}

const delivered = (times, work, roundTrip) => times.map((time) => time + roundTrip + work());

async function examine(infoAt, { timeout = 15_000, roundTrip = () => 50 } = {}) {
  let now = 0;
  const watched = await watchBacklog(infoAt(now), {
    sleep: async (pause) => (now += pause),
    look: async () => {
      now += roundTrip();
      return infoAt(now);
    },
    timeLeft: () => timeout - now,
  });
  expect(now).toBeLessThanOrEqual(timeout);
  return deliveryFindings(watched);
}

const faultsIn = (findings) => findings.filter(({ level }) => level === "fault").map(({ code }) => code);

/** How many runs gave each list of faults. */
async function tally({ rate, even, work = 0, confirm, fields = {}, timeout }) {
  const counts = {};
  for (let seed = 0; seed < RUNS; seed++) {
    const random = seeded(seed);
    const times = arrivals(random, rate, even);
    const confirmed = confirm(times, () => (even ? work : 2 * work * random()), 40);
    const infoAt = (now) => ({
      url: "",
      ...fields,
      pending_update_count: times.filter((time, index) => time <= now && now < confirmed[index]).length,
    });
    const faults = faultsIn(await examine(infoAt, { timeout, roundTrip: () => 20 + 100 * random() }));
    counts[faults.join() || "none"] ??= 0;
    counts[faults.join() || "none"]++;
  }
  return counts;
}

test.each([
  ["polls 10 a second", { rate: 10, work: 30, confirm: polled }],
  ["polls 10 a second, evenly spaced", { rate: 10, even: true, work: 50, confirm: polled }],
  ["polls near its limit", { rate: 10, work: 85, confirm: polled }],
  ["polls 50 a second", { rate: 50, work: 2, confirm: polled }],
  ["polls seldom, and works for a second", { rate: 0.2, work: 1000, confirm: polled }],
  ["is given too little time", { rate: 10, work: 30, confirm: polled, timeout: 1000 }],
  [
    "has a webhook that failed yesterday",
    { rate: 10, work: 300, confirm: delivered, fields: failed(86_400) },
  ],
  ["has a webhook that has recovered", { rate: 10, work: 300, confirm: delivered, fields: failed(30) }],
  [
    "has recovered, with too little time",
    { rate: 10, work: 300, confirm: delivered, fields: failed(30), timeout: 1000 },
  ],
  ["has a webhook with slow handlers", { rate: 0.1, work: 20_000, confirm: delivered, fields: failed(400) }],
])(
  "a healthy bot that %s has no fault in 1,000 runs",
  async (_, bot) => {
    expect(await tally(bot)).toEqual({ none: RUNS });
  },
  60_000,
);

const never = (times) => times.map(() => Infinity);

test.each([
  ["has stopped polling", { rate: 1 }, "backlog_stuck"],
  ["has a webhook that is down", { rate: 1, fields: failed(20) }, "webhook_failing,backlog_stuck"],
  ["has a webhook that hangs", { rate: 10, fields: failed(86_400) }, "backlog_stuck"],
])(
  "a bot that %s has its fault in every run",
  async (_, bot, faults) => {
    expect(await tally({ ...bot, confirm: never })).toEqual({ [faults]: RUNS });
  },
  60_000,
);

test("a delivery that fails during a short watch is a fault", async () => {
  const infoAt = (now) => ({ ...failed(now === 0 ? 5 : 0), pending_update_count: 2 });
  expect(faultsIn(await examine(infoAt, { timeout: 2000 }))).toContain("webhook_failing");
});

test.each([
  ["one update of a polling bot", { url: "", pending_update_count: 1 }],
  ["a few updates in a webhook's handlers", { ...HOOK, pending_update_count: 2 }],
])("%s can only be a warning", async (_, info) => {
  const findings = await examine(() => info);
  expect(findings).toContainEqual(expect.objectContaining({ level: "warn", code: "backlog" }));
});

test.each([
  [true, "SSL error {certificate verify failed}", /^An uploaded certificate is in force/],
  [false, "SSL error {certificate verify failed}", /^Serve a valid certificate/],
  [true, "Connection refused", /port is open/],
])("has_custom_certificate %s and %j have their fix", async (has_custom_certificate, error, fix) => {
  const info = { ...failed(20, error), has_custom_certificate, pending_update_count: 2 };
  const findings = await examine(() => info);
  expect(findings.find(({ code }) => code === "webhook_failing").fix).toMatch(fix);
  expect(JSON.stringify(findings)).not.toContain("hangs");
});
