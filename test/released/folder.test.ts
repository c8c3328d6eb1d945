import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { root, run } from "../support/child.js";

/** What `gramscope dashboards` of 0.1.0 and of 0.2.0 wrote. */
const FOLDERS = ["format-1", "0.2.0"];
const { bin } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

const gramscope = (...args: string[]) => run(process.execPath, [bin.gramscope, ...args]);
const contentsOf = (dir: string) =>
  Object.fromEntries(readdirSync(dir).map((name) => [name, readFileSync(join(dir, name), "utf8")]));

function emptyFolder() {
  const dir = mkdtempSync(join(tmpdir(), "gramscope-released-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  return dir;
}

async function releasedFolder(folder: string) {
  const source = join(root, "test/released", folder);
  const dir = emptyFolder();
  await run("tar", ["-xzf", join(source, "files.tar.gz"), "-C", dir]);
  cpSync(join(source, ".gramscope.sum"), join(dir, ".gramscope.sum"));
  return dir;
}

async function written(dir: string, ...flags: string[]) {
  await gramscope("dashboards", "--out", dir, ...flags);
  return contentsOf(dir);
}

describe.each(FOLDERS)("the folder %s", (folder) => {
  // Another prefix gives new text to every file that holds a name, whatever has changed since the release.
  test.each([[[]], [["--prefix", "shop_"]]])("is brought up to date by dashboards %j", async (flags) => {
    const dir = await releasedFolder(folder);
    writeFileSync(join(dir, "mine.json"), "{}");
    expect(await written(dir, ...flags)).toEqual({
      ...(await written(emptyFolder(), ...flags)),
      "mine.json": "{}",
    });
  });

  test.each(["--force", "-f"])("keeps what the user has edited, until %s", async (force) => {
    const dir = await releasedFolder(folder);
    writeFileSync(join(dir, "alerts.yml"), "my thresholds");
    await expect(written(dir, "--prefix", "shop_")).rejects.toThrow("alerts.yml");
    expect(contentsOf(dir)["alerts.yml"]).toBe("my thresholds");
    expect((await written(dir, "--prefix", "shop_", force))["alerts.yml"]).toContain("shop_health");
  });
});

describe.each(FOLDERS)("the shipped files, against %s,", (folder) => {
  const shipped = (name: string) =>
    readFileSync(createRequire(import.meta.url).resolve(`gramscope/dashboards/${name}`), "utf8");

  test("have every released alert", async () => {
    const alertsIn = (text: string) =>
      parse(text).groups.flatMap(({ rules }) => rules.map(({ alert }) => alert));
    const released = alertsIn(contentsOf(await releasedFolder(folder))["alerts.yml"]);
    expect(alertsIn(shipped("alerts.yml"))).toEqual(expect.arrayContaining(released));
  });

  test.each(["api", "handlers", "lifecycle", "overview"])(
    "keep the links to %s.json working",
    async (name) => {
      const then = JSON.parse(contentsOf(await releasedFolder(folder))[`${name}.json`]);
      const now = JSON.parse(shipped(`${name}.json`));
      expect(now.uid).toBe(then.uid);

      const variablesOf = ({ templating }) => templating.list.map((variable) => variable.name);
      expect(variablesOf(now)).toEqual(expect.arrayContaining(variablesOf(then)));

      // A panel may be reworded or get a better query, but its id must not pass to another panel.
      const panelsOf = ({ panels = [] }) =>
        panels.flatMap((panel) => (panel.type === "row" ? panelsOf(panel) : panel));
      const queryOf = (panel) => panel.targets?.[0]?.expr ?? panel.title;
      const isKept = (old) =>
        panelsOf(now).some(
          (panel) => panel.id === old.id && (panel.title === old.title || queryOf(panel) === queryOf(old)),
        );
      const lost = panelsOf(then).filter((panel) => !isKept(panel));
      expect(lost.map(({ id, title }) => `${id} ${title}`)).toEqual([]);
    },
  );
});

test("a prefix gives the uid that it gave", async () => {
  const dir = emptyFolder();
  await gramscope("dashboards", "-o", dir, "-p", "shop_");
  expect(JSON.parse(contentsOf(dir)["overview.json"]).uid).toBe("gramscope-ac94f7e5-overview");
});
