// Shows that memory stays flat, and fails if it does not. docs/measuring.md has the method.
import { mkdtempSync, readdirSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { startWorker } from "./measure.js";

const { values: flags } = parseArgs({ options: { quick: { type: "boolean" } } });
const size = flags.quick
  ? { warmUp: 8000, updates: 20_000, updatesInOutage: 10_000, runs: 200, maxSize: 10e6 }
  : { warmUp: 30_000, updates: 1_000_000, updatesInOutage: 100_000, runs: 2000, maxSize: 50e6 };

const LIMIT_MB = 5;
const BOTS = 1000;
const path = mkdtempSync(join(tmpdir(), "gramscope-soak-"));
process.on("exit", () => rmSync(path, { recursive: true }));
// Without a history, as in the other runs, the inspector keeps its own.
const onDisk = { path, maxSize: size.maxSize };
const RUNS = [
  { receiver: "answers", updates: size.updates, onDisk },
  // Unthrottled, the reports that may wait for an answer pile up during the warm-up, not over minutes.
  {
    receiver: "hangs",
    updates: size.updatesInOutage,
    reportOptions: { maxPerFault: 1e6, maxPerMinute: 1e6 },
  },
  { receiver: "resets", updates: size.updatesInOutage },
];
/** What the collector and each tracker must have been sent, or the run proved nothing. */
const PATHS = ["/v1/traces", "/api/1/envelope/", "/v1/notices/js", "/bugsnag", "/api/1/item/"];

function check(holds, line) {
  console.log(`${holds ? "ok    " : "FAILED"} ${line}`);
  if (!holds) process.exitCode = 1;
}

function bytesIn(folder) {
  const files = readdirSync(folder, { recursive: true });
  return files.reduce((sum, file) => sum + statSync(join(folder, file)).size, 0);
}

const megabytes = (bytes) => `${(bytes / 1e6).toFixed(2)} MB`;

async function soak(script, { receiver = "answers", ...settings }) {
  const servers = await startWorker("servers.js", { receiver });
  const worker = await startWorker(
    script,
    { ...servers.greeting, ...settings },
    { execArgv: ["--expose-gc"] },
  );
  const { received } = await servers.ask({});
  // Before the exit, which would fold SQLite's log into its file.
  const stored = bytesIn(path);
  await worker.stop();
  await servers.stop();
  return { ...worker.greeting, received, stored };
}

for (const run of RUNS) {
  const result = await soak("soak-updates.js", { ...run, warmUp: size.warmUp });
  const { growth, resident, micros, received, stored, sent, counted } = result;
  const silent = PATHS.filter((path) => !received[path]);
  if (silent.length > 0) check(false, `nothing was sent to ${silent.join(", ")}`);
  check(
    growth < LIMIT_MB * 1e6,
    `${run.updates.toLocaleString("en")} updates, with a collector and trackers whose server ${run.receiver}: ` +
      `the heap grew by ${megabytes(growth)} and resident memory by ${megabytes(resident)}, ` +
      `at ${micros.toFixed(0)} µs an update`,
  );
  if (!run.onDisk) continue;
  check(stored <= onDisk.maxSize, `the history takes ${megabytes(stored)} of ${megabytes(onDisk.maxSize)}`);
  check(counted === sent, `the history counted ${counted} of ${sent} updates`);
}

const idle = { runs: size.runs, pollsPerRun: 100 };
const { growth } = await soak("soak-polls.js", idle);
check(
  growth < LIMIT_MB * 1e6,
  `${idle.runs} starts and stops with ${idle.pollsPerRun} empty polls each: the heap grew by ${megabytes(growth)}`,
);

const { alive, listed } = await soak("soak-bots.js", { bots: BOTS });
check(
  alive + listed === 0,
  `${BOTS} bots started, stopped and dropped: ${alive} are alive, ${listed} are listed`,
);
