import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { anUpdate } from "../history/entries.js";
import { connect, DRIVERS, newFolder, open } from "../history/sqlite-support.js";
import { root, run } from "../support/child.js";

const released = join(root, "test/released");
const HISTORIES = readdirSync(released).filter((name) => name.startsWith("history-"));

test("there is a released history", () => expect(HISTORIES).toContain("history-0.3.0"));

describe.each(DRIVERS)("on %s", (driver) => {
  test.each(HISTORIES)("%s gives all the answers that it gave, and takes more", async (name) => {
    const path = newFolder();
    mkdirSync(path);
    await run("tar", ["-xzf", join(released, name, "files.tar.gz"), "-C", path]);
    // The command's mode migrates, and does not prune what has aged since.
    const { store, add } = open(path, { mode: "edit", driver });
    const answers = JSON.parse(readFileSync(join(path, "answers.json"), "utf8"));
    expect(answers.length).toBeGreaterThan(10);
    for (const { name, ask, answer } of answers)
      expect(await store.query(name, ask), name).toMatchObject(answer);

    const update = anUpdate();
    await add(update);
    expect(await store.query("update", { id: update.id })).toMatchObject({ id: update.id });
    expect(connect(path, driver).all("PRAGMA integrity_check")).toEqual([{ integrity_check: "ok" }]);
  });
});
