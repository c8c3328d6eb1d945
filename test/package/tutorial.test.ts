import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { root, run } from "../support/child.js";
import { packedProject } from "../support/packed.js";

const page = readFileSync(join(root, "docs/testing.md"), "utf8");
const samples = Array.from(page.matchAll(/^```ts\n(.*?)^```/gms), ([, code]) => code);
const tests = samples.filter((code) => /^test\(/m.test(code));
const forNode = tests.filter((code) => code.includes('"node:test"'));
const forVitest = tests.filter((code) => !forNode.includes(code));

// Only what the page tells its reader to install.
const install = Array.from(page.matchAll(/^npm install (.*)/gm), ([, words]) => words.split(" "))
  .flat()
  .filter((word) => word !== "gramscope" && !word.startsWith("--"));

let project: Awaited<ReturnType<typeof packedProject>>;
beforeAll(async () => {
  project = await packedProject({ install });
});
afterAll(() => project?.remove());

test("the Vitest tests of docs/testing.md pass as they are written", async () => {
  for (const [index, code] of forVitest.entries()) project.write(`vitest/${index}.test.ts`, code);
  const args = ["vitest", "run", "--dir=vitest", "--reporter=json", "--outputFile=results.json"];
  await run("npx", [...args, "--reporter=default", "--no-file-parallelism"], { cwd: project.dir });
  const results = JSON.parse(readFileSync(join(project.dir, "results.json"), "utf8"));
  expect(results).toMatchObject({ numTotalTests: 3, numPassedTests: 3 });
});

test("its node:test test passes as JavaScript", async () => {
  const files = forNode.map((code, index) => {
    project.write(`node/${index}.test.js`, code);
    return `node/${index}.test.js`;
  });
  const printed = await run(process.execPath, ["--test", "--test-reporter=tap", ...files], {
    cwd: project.dir,
  });
  expect(printed).toMatch(/^ok 1 - echoes text$/m);
  expect(printed).toMatch(/^# pass 1$/m);
});
