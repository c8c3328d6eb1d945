import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { frameworksManifest } from "./driver.js";
import { drivers, eachDriver } from "./harness.js";
import { installedAs, supportTable } from "./support-table.js";

const ROWS = {
  middleware: "Middleware events and halted updates",
  username: "`username`, with no `getMe` call of yours",
  webhookDetected: "A webhook on your own server is told from `manual`",
  pollWaitsForHandlers: "A stuck handler makes a polling bot `stalled`",
  pollingDies: "A 401 or 409 while polling gives shutdown events",
  lateWarning: "Late `instrument` loses handler names, and warns",
};

test("the support table has a column for each driver", () => {
  expect(Object.keys(supportTable).sort()).toEqual(drivers.map(({ title }) => title).sort());
});

eachDriver(({ title, can }) => {
  test("the support table states what this suite holds it to, and the version that it runs on", () => {
    const manifest = frameworksManifest.replace(/package\.json$/, `node_modules/${installedAs[title]}/$&`);
    const { version } = JSON.parse(readFileSync(manifest, "utf8"));
    const cells = Object.entries(can).map(([ability, has]) => [ROWS[ability], has ? "yes" : "no"]);
    const versionRow = process.env.FRAMEWORKS_DIR ? "Oldest version" : "Newest tested";
    cells.push(["The warning `updates_held`", can.pollWaitsForHandlers ? "yes" : "no"]);
    expect(supportTable[title]).toMatchObject({ ...Object.fromEntries(cells), [versionRow]: version });
  });
});
