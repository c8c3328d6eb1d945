import { openHistory } from "gramscope/history";
import { expect, onTestFinished, test, vi } from "vitest";
import { tempFolder } from "../../test/history/processes.js";
import { writeWeek } from "./week.js";

async function weekEnding(now: number) {
  const path = tempFolder();
  const clock = vi.spyOn(Date, "now").mockReturnValue(now);
  await writeWeek(path, 60).finally(() => clock.mockRestore());
  const history = await openHistory({ path });
  onTestFinished(() => history.close());
  const since = "8d";
  const { releases } = await history.releases({ since });
  const { errors } = await history.errors({ since });
  const { users, blocked } = await history.usage({ since });
  return {
    counted: releases.reduce((sum, { updates }) => sum + updates, 0),
    kept: (await history.updates({ since, limit: 1000 })).updates.length,
    errors: errors.map(({ state, count }) => [state, count]).sort(),
    users,
    blocked,
  };
}

test("the week is the same at any time of day, and its totals are those of its updates", {
  timeout: 120_000,
}, async () => {
  const week = await weekEnding(Date.now());
  expect(week.errors.map(([state]) => state)).toEqual(["open", "open", "regressed"]);
  expect(week.blocked).toBeGreaterThan(0);
  expect(week.kept).toBe(week.counted);
  expect(await weekEnding(Date.now() - 7.3 * 3_600_000)).toEqual(week);
});
