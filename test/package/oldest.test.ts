import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { installedAs, supportTable } from "../conformance/support-table.js";
import { root, run } from "../support/child.js";
import { packedProject } from "../support/packed.js";

const { peerDependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

const oldest = Object.entries(installedAs).map(([title, alias]) => ({
  alias,
  name: alias.startsWith("ntba-") ? "node-telegram-bot-api" : alias,
  version: supportTable[title]["Oldest version"],
}));

test("each framework's peer range begins at a version that the support table calls oldest", () => {
  for (const { name } of oldest) {
    const versions = oldest.filter((entry) => entry.name === name).map(({ version }) => version);
    expect(versions).toContain(/[\d.]+/.exec(peerDependencies[name])[0]);
  }
});

test("the conformance suite passes on those versions", { timeout: 900_000 }, async () => {
  const frameworks = oldest.map(
    ({ alias, name, version }) => `${alias === name ? "" : `${alias}@npm:`}${name}@${version}`,
  );
  const project = await packedProject({
    install: [...frameworks, "@grammyjs/runner", "@grammyjs/conversations"],
  });
  onTestFinished(project.remove);
  // The deaths take hundreds of processes, and test the core's ending more than any seam of a framework.
  const files = readdirSync(join(root, "test/conformance"))
    .filter((file) => file.endsWith(".test.ts") && file !== "deaths.test.ts")
    .map((file) => `test/conformance/${file}`);
  const printed = await run("npx", ["vitest", "run", "--project", "unit", ...files], {
    env: { FRAMEWORKS_DIR: project.dir, NO_COLOR: "1" },
  });
  expect(printed).toMatch(/Tests +(\d+) passed \(\1\)/);
});
