import { join } from "node:path";
import { expect, test } from "vitest";
import { root, run } from "../support/child.js";

test("the build's declarations keep every released type", async () => {
  // In the checkout, "gramscope" resolves through the exports of package.json, as it does for users.
  expect(await run(join(root, "node_modules/.bin/tsc"), ["--project", "test/released/types"])).toBe("");
});
