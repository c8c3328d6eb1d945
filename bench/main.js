// The benchmark. It prints the tables of docs/performance.md, and docs/measuring.md has the method.
import { availableParallelism, cpus, totalmem } from "node:os";
import { parseArgs } from "node:util";
import { FULL, QUICK, tables } from "./tables.js";

const names = Object.keys(tables);

function refuse(problem) {
  console.error(`${problem}\nUsage: npm run bench -- [--quick] [--only ${names.join("|")}]`);
  process.exit(2);
}

function readFlags() {
  try {
    return parseArgs({ options: { quick: { type: "boolean" }, only: { type: "string", multiple: true } } });
  } catch (error) {
    refuse(error.message);
  }
}

const { quick, only = names } = readFlags().values;
for (const name of only) if (!names.includes(name)) refuse(`There is no table "${name}".`);

const machine = `${availableParallelism()} cores of ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GB`;
console.log(`Node ${process.versions.node} on ${process.platform} ${process.arch}, ${machine}.`);
if (quick) console.log("With --quick the figures mean nothing.");

const printRow = (cells) => console.log(`| ${cells.join(" | ")} |`);
for (const name of only) {
  const { columns, rows } = tables[name];
  const begunAt = performance.now();
  console.log(`\n<!-- ${name} -->\n`);
  printRow(columns);
  printRow(columns.map(() => "---"));
  for await (const row of rows(quick ? QUICK : FULL)) printRow(row);
  console.log(`\n<!-- ${name} took ${Math.round((performance.now() - begunAt) / 1000)} s -->`);
}
