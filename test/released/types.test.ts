import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { root, run } from "../support/child.js";
import released from "./names.json" with { type: "json" };
import { releasedPackage } from "./package.js";

const then = releasedPackage();

test("the build's declarations keep every released type", async () => {
  // In the checkout, "gramscope" resolves through the exports of package.json, as it does for users.
  expect(await run(join(root, "node_modules/.bin/tsc"), ["--project", "test/released/types"])).toBe("");
});

test("they keep every member, parameter and fixed string of the declarations of 0.2.0", async () => {
  const { exports } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const checks = Object.entries(released.types).flatMap(([entry, types]) => {
    const now = join(root, exports[entry.replace("gramscope", ".")].default);
    const compare = (kind: string, name: string) =>
      `None<Lost<${kind} import("${entry}").${name}, ${kind} import(${JSON.stringify(now)}).${name}, '${name}'>>`;
    return [
      ...types.map((name) => compare("", name)),
      ...released.exports[entry].map((name) => compare("typeof", name)),
    ];
  });
  const folder = join(root, "test/released/types");
  // In that folder, "gramscope" is 0.2.0.
  writeFileSync(
    join(then, "check.ts"),
    `import type { Lost, None } from ${JSON.stringify(join(folder, "lost.js"))};
    export type Checks = [${checks.join(",\n")}];`,
  );
  writeFileSync(
    join(then, "tsconfig.json"),
    JSON.stringify({ extends: join(folder, "tsconfig.json"), files: ["check.ts"] }),
  );
  expect(await run(join(root, "node_modules/.bin/tsc"), ["--project", then])).toBe("");
}, 120_000);
