// The benchmark. docs/performance.md has its method and its figures.
import assert from "node:assert";
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { measureCpu, median } from "./measure.js";
import { measureThroughput } from "./throughput.js";
import { BASE_SHAPE, frameworks } from "./workload.js";

const { values: flags, positionals } = parseArgs({
  options: { quick: { type: "boolean" } },
  allowPositionals: true,
});
const effort = flags.quick
  ? { rounds: 1, warmUps: 1, batches: 1, batchSize: 200 }
  : { rounds: 11, warmUps: 15, batches: 30, batchSize: 1000 };

const lighter = { ...effort, rounds: Math.min(effort.rounds, 5) };

const PAIRS = [
  ["instrumented, no subscriber", "instrumented", "not instrumented", "plain"],
  ["prometheus()", "prometheus", "the same metrics, hand-written", "sameMetricsByHand"],
  ["opentelemetry()", "opentelemetry", "the same spans, hand-written", "sameSpansByHand"],
];
const STRICTER_PAIRS = [
  ["prometheus()", "prometheus", "bare hand-written metrics", "bareMetricsByHand"],
  [
    "opentelemetry(), spans not encoded",
    "opentelemetryDropped",
    "the same spans, not encoded",
    "sameSpansByHandDropped",
  ],
  ["opentelemetry()", "opentelemetry", "bare hand-written spans", "bareSpansByHand"],
];
/** Its true ratio is 1, so it shows the noise. */
const CONTROL = ["not instrumented", "plainAgain", "not instrumented", "plain"];

function table(title, columns, rows) {
  console.log(`\n${title}\n`);
  for (const row of [columns, columns.map(() => "---"), ...rows]) console.log(`| ${row.join(" | ")} |`);
}

/** The two medians, and the median and range of each round's ratio. */
function compare(samples, ours, theirs) {
  const ratios = samples.map((sample) => ours(sample) / theirs(sample));
  const [middle, low, high] = [median(ratios), Math.min(...ratios), Math.max(...ratios)].map((n) =>
    n.toFixed(2),
  );
  return [
    ...[ours, theirs].map((cost) => median(samples.map(cost)).toFixed(1)),
    `${middle}× (${low} to ${high})`,
  ];
}

const COLUMNS = ["Variant", "Beside", "µs", "µs beside", "Ratio"];
const total = (variant) => (sample) => sample[variant].micros;

/** A variant that recorded less than its baseline would win unfairly. */
function checkRecords([sample], shape) {
  for (const [variant, { records }] of Object.entries(sample)) {
    const isSilent = ["plain", "plainAgain", "instrumented"].includes(variant);
    assert.equal(records, isSilent ? 0 : shape.middleware + 3, variant);
  }
}

async function grammyRows(pairs, shape, spend) {
  const variants = [...new Set(pairs.flatMap(([, ours, , theirs]) => [ours, theirs]))];
  const samples = await measureCpu({ variants, framework: "grammy", shape }, spend);
  checkRecords(samples, shape);
  return pairs.map(([label, ours, beside, theirs]) => [
    label,
    beside,
    ...compare(samples, total(ours), total(theirs)),
  ]);
}

const sections = {
  async grammy() {
    table(
      "CPU for an update, on grammY",
      COLUMNS,
      await grammyRows([...PAIRS, ...STRICTER_PAIRS, CONTROL], BASE_SHAPE, effort),
    );
  },

  async gramio() {
    const variants = ["plain", "gramioPlugin", "opentelemetry", "opentelemetryWithoutMiddleware"];
    const samples = await measureCpu({ variants, framework: "gramio", shape: BASE_SHAPE }, effort);
    const spans = (variant) => samples[0][variant].records;
    assert.deepEqual(variants.map(spans), [0, 2, 6, 3]);
    const perSpan = (variant) => (sample) => (sample[variant].micros - sample.plain.micros) / spans(variant);
    const row = (label, cost, variant) => [
      label,
      "@gramio/opentelemetry, 2 spans",
      ...compare(samples, cost(variant), cost("gramioPlugin")),
    ];
    table("CPU for an update, on GramIO", COLUMNS, [
      row("opentelemetry(), for each span added", perSpan, "opentelemetry"),
      row("opentelemetry(), in all: 6 spans", total, "opentelemetry"),
      row("traceMiddleware: false, in all: 3 spans", total, "opentelemetryWithoutMiddleware"),
    ]);
  },

  async frameworks() {
    const variants = ["plain", "instrumented", "prometheus", "opentelemetry"];
    const rows = [];
    for (const framework of Object.keys(frameworks)) {
      const samples = await measureCpu({ variants, framework, shape: BASE_SHAPE }, lighter);
      checkRecords(samples, BASE_SHAPE);
      rows.push([framework, ...variants.map((variant) => median(samples.map(total(variant))).toFixed(0))]);
    }
    const columns = ["Framework", "Not instrumented", "No subscriber", "prometheus()", "opentelemetry()"];
    table("CPU for an update in µs, on each framework", columns, rows);
  },

  async scale() {
    for (const [part, count] of Object.entries(BASE_SHAPE)) {
      const rows = await grammyRows(PAIRS, { ...BASE_SHAPE, [part]: count * 10 }, lighter);
      table(`CPU for an update, on grammY with ${count * 10} ${part}`, COLUMNS, rows);
    }
  },

  async throughput() {
    const samples = await measureThroughput(
      flags.quick ? { rounds: 1, updates: 300 } : { rounds: 5, updates: 10_000 },
    );
    const row = compare(
      samples,
      (sample) => sample.everything,
      (sample) => sample.plain,
    );
    table("Updates a second, over loopback HTTP", ["Everything on", "Not instrumented", "Ratio"], [row]);
  },
};

const wanted = positionals.length > 0 ? positionals : Object.keys(sections);
const unknown = wanted.find((name) => !Object.hasOwn(sections, name));
if (unknown) {
  console.error(`There is no section "${unknown}". The sections are: ${Object.keys(sections).join(", ")}.`);
  process.exit(2);
}
console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}`);
if (flags.quick) console.log("With --quick the figures mean nothing.");
for (const name of wanted) await sections[name]();
