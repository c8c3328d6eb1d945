// Writes the small history in test/released/ that every later release must open whole. Run it with tsx, after a
// build, when a release has a new format or new kinds of entry: npx tsx scripts/write-history-fixture.js
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { openStore } from "../src/history/stores/sqlite/index.js";
import { VERSION } from "../src/util/version.js";
import {
  aBlock,
  aFailure,
  aLifeStep,
  anError,
  anUpdate,
  aPayment,
  aRollup,
  aSequel,
  aSpan,
  aVerdict,
  aWarning,
} from "../test/history/entries.js";

const now = Date.now();
const ofRun = (release) => ({ release, instance: `run-${release}` });
const [first, second] = [ofRun("one"), ofRun("two")];
const at = (minute, run) => ({ time: now - (60 - minute) * 60_000, ...run });
const anna = { userId: 7_000_000_001, chatId: 7_000_000_001, chatType: "private" };
const payment = { state: "confirmed", currency: "XTR", amount: 50, chargeId: "charge-1" };
const site = { function: "buy", file: "src/shop.ts", line: 12 };

const started = anUpdate({
  ...at(1, first),
  ...anna,
  updateId: 1,
  messageKind: "text",
  command: "start",
  handler: "command:start",
  firstReply: 40.5,
  calls: 1,
  content: '{"message":{"text":"/start 🍵"}}',
  spans: [
    aSpan(1, "middleware", "session"),
    aSpan(2, "handler", "command:start", { parent: 1, site, selfDuration: 0.25 }),
    aSpan(3, "request", "sendMessage", { parent: 2, chatId: anna.chatId }),
    aSpan(4, "operation", "GET", { parent: 2, operation: "http", host: "example.com", status: 200 }),
  ],
});
const failed = anUpdate({ ...at(2, first), ...anna, updateId: 2, outcome: "error", errors: ["Error: boom"] });
const paid = anUpdate({ ...at(3, first), ...anna, updateId: 3, messageKind: "successful_payment", payment });
const cut = anUpdate({
  ...at(4, first),
  userId: 7_000_000_002,
  chatId: -100,
  chatType: "supergroup",
  updateId: 4,
  outcome: "interrupted",
});
const start = (minute, run) =>
  aLifeStep({ ...at(minute, run), step: "start", pid: 1, host: "vps", releaseKind: "exact" });

const entries = [
  start(0, first),
  aLifeStep({ ...at(0, first), step: "health", state: "ready" }),
  aLifeStep({ ...at(0, first), step: "receiving", receiving: true }),
  aLifeStep({ ...at(0, first), step: "identity", me: '{"id":1,"username":"shop_bot"}' }),
  aLifeStep({ ...at(0, first), step: "polls", errorMessage: "ECONNRESET" }),
  aLifeStep({ ...at(0, first), step: "webhook", registered: false, pendingUpdates: 0 }),
  started,
  aSequel(started, {
    ...at(2, first),
    span: aSpan(5, "request", "sendPhoto", { late: true, failure: { reason: "blocked", errorCode: 403 } }),
  }),
  aFailure({ ...at(2, first), ...anna, step: "buy", update: failed.id }),
  failed,
  paid,
  aPayment({ ...at(3, first), ...anna, ...payment, update: paid.id }),
  cut,
  aWarning(at(4, first)),
  aBlock(anna.userId, true, at(5, first)),
  aLifeStep({
    ...at(5, first),
    step: "shutdown",
    reason: "error",
    hadStarted: true,
    error: anError("fatal"),
  }),
  aLifeStep({ ...at(5, first), step: "crash", error: anError("fatal") }),
  aLifeStep({
    ...at(5, first),
    step: "exit",
    code: 1,
    crashed: true,
    interrupted: 1,
    updates: [{ id: cut.id, bot: "shop", updateId: 4, step: "buy" }],
  }),
];
const rollups = [
  aRollup("update", "", { count: 3, failures: 1 }, { ...at(1), release: "one", durations: [40.5] }),
  aRollup("handler", "command:start", { count: 1 }, { ...at(1), release: "one", durations: [0.25] }),
];

const path = mkdtempSync(join(tmpdir(), "gramscope-fixture-"));
const store = openStore({ path, mode: "record" });
// An append keeps no process alive.
const alive = setInterval(() => {}, 1000);
const [{ after: group }] = await store.append({ entries, rollups });
const later = [
  aVerdict(group.id, "resolved", at(6)),
  start(7, second),
  aFailure({ ...at(8, second), step: "buy" }),
];
const memory = { rss: 9e7, heapUsed: 4e7, heapLimit: 2e9 };
later.push(
  aLifeStep({ ...at(9, second), step: "vanished", interrupted: 0, updates: [], memory, frozenFor: 4000 }),
);
await store.append({ entries: later, rollups: [] });
await store.note("told:outage", { messageId: 5 });

const listed = new Set([...entries, ...later].map(({ kind }) => kind));
const queries = [
  ["updates", { limit: 100 }],
  ["updates", { limit: 100, userId: anna.userId, order: "duration" }],
  ["update", { id: failed.id }],
  ...[...listed]
    .filter((kind) => !["update", "sequel", "block"].includes(kind))
    .map((kind) => ["entries", { kind, limit: 100 }]),
  ["groups", {}],
  ...["update", "handler", "failure"].map((series) => ["totals", { series, byRelease: true }]),
  ["timeline", { series: "update", since: rollups[0].time, step: 60_000, points: 2 }],
  ["usage", { timeZone: "UTC" }],
  ["releases", {}],
  ["notes", { prefix: "" }],
];
const answers = [];
for (const [name, ask] of queries) answers.push({ name, ask, answer: await store.query(name, ask) });
await store.close();
clearInterval(alive);

const folder = fileURLToPath(new URL(`../test/released/history-${VERSION}`, import.meta.url));
mkdirSync(folder, { recursive: true });
writeFileSync(join(path, "answers.json"), JSON.stringify(answers, null, 2));
execFileSync("tar", ["-czf", join(folder, "files.tar.gz"), "-C", path, "history.db", "answers.json"]);
rmSync(path, { recursive: true });
