// The history's figures: bytes for an update, resident memory, and three queries as the history grows.
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import { median, startWorker } from "./measure.js";

const BUNDLE = "../.tmp/history-worker.js";

/** The store is no public entry, so the worker is bundled from the source. */
function bundle() {
  const pathOf = (file) => fileURLToPath(new URL(file, import.meta.url));
  mkdirSync(pathOf("../.tmp"), { recursive: true });
  const settings = {
    bundle: true,
    platform: "node",
    format: "esm",
    packages: "external",
    external: ["#peers/*"],
  };
  buildSync({ ...settings, entryPoints: [pathOf("history-worker.js")], outfile: pathOf(BUNDLE) });
}

async function measure(settings) {
  const path = mkdtempSync(join(tmpdir(), "gramscope-bench-"));
  try {
    const worker = await startWorker(BUNDLE, { ...settings, path }, { execArgv: ["--expose-gc"] });
    await worker.stop();
    return worker.greeting;
  } finally {
    rmSync(path, { recursive: true });
  }
}

const whole = (value) => Math.round(value).toLocaleString("en");
const ms = ({ wall, cpu }) => `${wall.toFixed(1)} ms (${cpu.toFixed(1)} of CPU)`;

export const history = {
  columns: ["Measure", "Beside", "Result", "Result beside", "Difference"],
  async *rows({ rounds, history: { live, sizes } }) {
    bundle();
    const resident = [[], []];
    for (let round = 0; round < rounds; round++)
      for (const [side, list] of resident.entries())
        list.push((await measure({ live, isOn: side === 0 })).megabytes);
    const [on, off] = resident.map(median);
    yield [
      `Resident memory after ${whole(live)} updates`,
      "No history",
      ...[on, off, on - off].map((size) => `${whole(size)} MB`),
    ];

    const [small, large] = [await measure({ size: sizes[0] }), await measure({ size: sizes[1] })];
    const row = (label, show, value = (one) => one) => [
      `${label}, with ${whole(sizes[1])} updates`,
      whole(sizes[0]),
      ...[large, small].map((side) => show(side[label])),
      `${(value(large[label]) / value(small[label])).toFixed(2)}×`,
    ];
    yield row("Bytes for an update", whole);
    yield row("CPU to store an update", (micros) => `${whole(micros)} µs`);
    for (const label of ["One user's updates", "The error list", "A 30-day overview"])
      yield row(label, ms, ({ cpu }) => cpu);
  },
};
