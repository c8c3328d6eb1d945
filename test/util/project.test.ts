import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test, vi } from "vitest";
import { framesOf } from "../../src/util/stack.js";

const FILES = [
  "releases/7/package.json",
  "releases/7/dist/bot.js",
  "releases/7/node_modules/tsx/package.json",
  "releases/7/node_modules/tsx/cli.js",
  "loose/bot.js",
];

/** `fromProjectRoot` in a process that was started with `entry`, for paths within a deployment. */
async function startedWith(entry) {
  const top = realpathSync(mkdtempSync(join(tmpdir(), "gramscope-project-")));
  for (const file of FILES) {
    mkdirSync(dirname(join(top, file)), { recursive: true });
    writeFileSync(join(top, file), "");
  }
  symlinkSync(join(top, "releases/7"), join(top, "current"));
  const { argv } = process;
  process.argv = entry ? [argv[0], join(top, entry)] : [argv[0]];
  const cwd = vi.spyOn(process, "cwd").mockReturnValue(join(top, "releases/7/dist"));
  vi.stubEnv("pm_exec_path", join(top, "current/dist/bot.js"));
  onTestFinished(() => {
    process.argv = argv;
    cwd.mockRestore();
    vi.unstubAllEnvs();
    rmSync(top, { recursive: true });
  });
  vi.resetModules();
  return { top, ...(await import("../../src/util/host/project.js")) };
}

test.each([
  "releases/7/dist/bot.js",
  "current/dist/bot.js",
  "current/dist/bot",
  "current",
  "pm2/lib/ProcessContainerFork.js",
  "releases/7/node_modules/tsx/cli.js",
  undefined,
])("the root is the release's folder for the entry %s", async (entry) => {
  const { top, fromProjectRoot } = await startedWith(entry);
  const file = join(top, "releases/7/dist/a b.js");
  const given = [file, pathToFileURL(file).href, "node:fs"];
  expect(given.map(fromProjectRoot)).toEqual(["dist/a b.js", "dist/a b.js", "node:fs"]);
});

test("a path through the link is within the root too", async () => {
  const { top, fromProjectRoot } = await startedWith("current/dist/bot.js");
  expect(fromProjectRoot(join(top, "current/dist/bot.js"))).toBe("dist/bot.js");
});

test("with no package.json, the root is the script's folder", async () => {
  const { top, fromProjectRoot } = await startedWith("loose/bot.js");
  expect(fromProjectRoot(join(top, "loose/lib/db.js"))).toBe("lib/db.js");
});

test.each([
  ["async Orders.save [as run] (/a (b)/c.js:3:1)", { function: "save", isAsync: true, path: "/a (b)/c.js" }],
  ["new Order (/c.js:3:1)", { function: "Order", isAsync: false, line: 3 }],
  ["Object.<anonymous> (/c.js:3:1)", { function: undefined }],
  ["async file:///c.js?v=1:3:1", { function: undefined, isAsync: true, path: "file:///c.js", line: 3 }],
  ["Array.map (<anonymous>)", { function: "map", line: undefined, place: undefined }],
])("the frame %s", (text, frame) => {
  expect(framesOf({ stack: `Error\n    at ${text}`, message: "" })).toMatchObject([frame]);
});
