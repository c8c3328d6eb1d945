import { expect, test } from "vitest";
import { startModule } from "../support/child.js";

/** Each update makes 2 MB, of which the bot keeps the last `kept`. */
const run = (kept) =>
  startModule(
    `import { writeSync } from "node:fs";
    import { createPublisher, subscribe } from "gramscope";
    subscribe({ warning: ({ code, message }) => writeSync(1, code + " " + message + "\\n") });
    const publisher = createPublisher({ token: "1:x" });
    const cache = [];
    for (let id = 0; id < 150; id++) {
      await publisher.update({ update_id: id }, async () => {
        if (cache.push(new Array(2 ** 18).fill(id)) > ${kept}) cache.shift();
      });
      await new Promise((resolve) => setTimeout(resolve, 1));
    }`,
    { env: { NODE_OPTIONS: "--max-old-space-size=96" } },
  ).exited;

test("a leak is told once, before the heap runs out", async () => {
  const { stdout, stderr } = await run(Infinity);
  expect(stderr).toContain("heap out of memory");
  expect(stdout).toMatch(/^memory_low The heap holds \d+ of its 96 MB[^\n]*\n$/);
});

test("much garbage beside a large cache is no leak", async () => {
  expect(await run(20)).toMatchObject({ code: 0, stdout: "" });
});
