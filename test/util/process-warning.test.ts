import { expect, test } from "vitest";
import { startModule } from "../support/child.js";

/** A bad timeout is the shortest way to a process warning. */
const run = (code, env = {}) =>
  startModule(`import { flush } from "gramscope"; const warn = () => void flush(-1); ${code}`, { env })
    .exited;

test.each([
  ["a process that goes on", "warn();", 0],
  ["process.exit() at once", "warn(); process.exit(3);", 3],
  ["process.exit() on the next tick", "warn(); process.nextTick(() => process.exit(3));", 3],
  ["process.exit() from a warning listener", 'process.on("warning", () => process.exit(3)); warn();', 3],
  ["an exit listener", 'process.on("exit", warn);', 0],
  ["an exit listener, after process.exit()", 'process.on("exit", warn); process.exit(3);', 3],
  [
    "a crash",
    'process.on("uncaughtExceptionMonitor", warn); setTimeout(() => { throw new Error("x"); });',
    1,
  ],
])("a warning is printed once: %s", async (_, code, exitCode) => {
  const { stderr, ...end } = await run(code);
  expect(stderr.match(/GramscopeWarning: flush\(\)/g)).toHaveLength(1);
  expect(end.code).toBe(exitCode);
});

test("--no-warnings holds at the exit too, and the app's listener still hears", async () => {
  const code = 'process.on("warning", ({ name }) => console.log(name)); warn(); warn(); process.exit();';
  expect(await run(code, { NODE_OPTIONS: "--no-warnings" })).toMatchObject({
    stdout: "GramscopeWarning\nGramscopeWarning\n",
    stderr: "",
  });
});
