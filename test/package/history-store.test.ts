import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { run } from "../support/child.js";

// The unit tests run the store on libsql. This runs them again on the two drivers that need a newer Node.

const dependencies = { "node-24": "npm:node@24.21.0", "better-sqlite3": "^13.2.0" };
let folder;

beforeAll(async () => {
  folder = mkdtempSync(join(tmpdir(), "gramscope-drivers-"));
  writeFileSync(join(folder, "package.json"), JSON.stringify({ dependencies }));
  await run("npm", ["install", "--no-audit", "--no-fund", "--prefer-offline"], { cwd: folder });
}, 900_000);

afterAll(() => rmSync(folder, { recursive: true, force: true }));

test("the store's tests pass on Node 24, with node:sqlite and with better-sqlite3", {
  timeout: 600_000,
}, async () => {
  const modules = join(folder, "node_modules");
  const vitest = ["node_modules/vitest/vitest.mjs", "run", "--project=unit", "--reporter=verbose"];
  const output = await run(
    join(modules, "node-24/bin/node"),
    [...vitest, "test/history/sqlite", "test/released/history"],
    {
      env: { NODE_PATH: modules, NO_COLOR: "1", SQLITE_DRIVERS: "node:sqlite,better-sqlite3" },
    },
  );
  expect(output).toMatch(/✓.* on node:sqlite/);
  expect(output).toMatch(/✓.* on better-sqlite3/);
});
