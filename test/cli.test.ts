import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { format } from "node:util";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { main } from "../src/cli/main.js";
import { analyse, queriesOf, readAlerts, readDashboards, readYaml, SHIPPED } from "./dashboards/shipped.js";
import { root, startNode } from "./support/child.js";

const FILES = [
  "alerts.yml",
  "api.json",
  "grafana.yml",
  "handlers.json",
  "lifecycle.json",
  "overview.json",
  "prometheus.yml",
];
const { version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

let dir: string;
beforeEach(() => {
  dir = mkdtempSync(join(tmpdir(), "gramscope-cli-"));
  return () => rmSync(dir, { recursive: true });
});

const read = (...path: string[]) => readFileSync(join(...path), "utf8");

function gramscope(...args: string[]) {
  const spies = [vi.spyOn(console, "log"), vi.spyOn(console, "error")].map((spy) =>
    spy.mockImplementation(() => {}),
  );
  const code = main(args);
  const [stdout, stderr] = spies.map((spy) => spy.mock.calls.map((call) => format(...call)).join("\n"));
  vi.restoreAllMocks();
  return { code, stdout, stderr };
}

const write = (...args: string[]) => gramscope("dashboards", "--out", dir, ...args);

describe("dashboards", () => {
  test("copies the shipped files into a folder that it makes, and lists them", () => {
    const out = join(dir, "new", "folder");
    const { code, stdout, stderr } = gramscope("dashboards", "--out", out);
    expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
    expect(stdout.split("\n")).toEqual(FILES.map((name) => `wrote     ${join(out, name)}`));
    for (const name of FILES) expect(read(out, name)).toBe(read(SHIPPED, name));
  });

  test.each(["shop_", "Shop", "_", "my_telegram_bot_", "telegram_bot_v2_", "a".repeat(80)])(
    "--prefix %s renames gramscope's metrics and no others",
    (prefix) => {
      expect(write("--prefix", prefix).code).toBe(0);
      const metricsIn = (folder: string) =>
        [
          ...Object.values(readDashboards(folder)).flatMap(queriesOf),
          ...readAlerts(folder).map(({ expr }) => expr),
        ]
          .flatMap((query) => analyse(query).selectors)
          .map(({ metric }) => metric);
      expect(metricsIn(dir)).toEqual(
        metricsIn(SHIPPED).map((name) => name.replace(/^telegram_bot_/, prefix)),
      );
      for (const { uid } of Object.values(readDashboards(dir))) expect(uid).toMatch(/^[\w-]{1,40}$/);
    },
  );

  test("the sets for different prefixes can stand side by side, each linked only to itself", () => {
    const folders = ["telegram_bot_", "shop_", "news_"].map((prefix) => {
      gramscope("dashboards", "-o", join(dir, prefix), "-p", prefix);
      return join(dir, prefix);
    });
    const all = folders.flatMap((folder) => Object.values(readDashboards(folder)));
    expect(new Set(all.map(({ uid }) => uid)).size).toBe(12);
    expect(new Set(all.map(({ title }) => title)).size).toBe(12);
    for (const { links, uid } of all) {
      const linked = all.filter(({ tags }) => tags.includes(links[0].tags[0])).map(({ uid }) => uid);
      expect(linked).toHaveLength(4);
      expect(linked).toContain(uid);
    }
    expect(new Set(folders.map((folder) => readYaml("grafana.yml", folder).providers[0].name)).size).toBe(3);
  });

  test("runs from the build and the shipped files alone, with no package installed", async () => {
    const installed = join(dir, "gramscope");
    for (const path of ["package.json", "dist", "peers", ...FILES.map((name) => `dashboards/${name}`)]) {
      cpSync(join(root, path), join(installed, path), { recursive: true });
    }
    const cli = (...args: string[]) =>
      startNode([join(installed, "dist/cli.js"), ...args], { cwd: dir }).exited;

    expect(await cli("dashboards", "--out=monitoring", "--prefix=shop_")).toMatchObject({
      code: 0,
      stderr: "",
    });
    expect(read(dir, "monitoring/alerts.yml")).toContain("shop_health");
    expect(await cli("dashboards")).toMatchObject({ code: 2, stdout: "" });
    expect(read(installed, "dist/cli.js")).toMatch(/^#!\/usr\/bin\/env node\n/);
  });
});

describe("files that are already there", () => {
  test("a second run changes nothing, and another prefix replaces the first", () => {
    write();
    expect(write().stdout.match(/^unchanged/gm)).toHaveLength(FILES.length);
    expect(write("--prefix", "shop_").code).toBe(0);
    expect(read(dir, "overview.json")).not.toContain("telegram_bot_");
  });

  test("files with other names are left alone, even with --force", () => {
    writeFileSync(join(dir, "mine.json"), "{}");
    expect(write("--force").code).toBe(0);
    expect(read(dir, "mine.json")).toBe("{}");
  });

  test("a user's own file of the same name stops the run before anything is written", () => {
    writeFileSync(join(dir, "prometheus.yml"), "mine");
    expect(write()).toMatchObject({ code: 1, stderr: expect.stringMatching(/prometheus\.yml.*--force/) });
    expect(readdirSync(dir)).toEqual(["prometheus.yml"]);
    expect(read(dir, "prometheus.yml")).toBe("mine");

    expect(write("--force").code).toBe(0);
    expect(read(dir, "prometheus.yml")).toBe(read(SHIPPED, "prometheus.yml"));
  });

  test("an edited file is kept while there is nothing new for it, and stops the run when there is", () => {
    write();
    writeFileSync(join(dir, "prometheus.yml"), "my targets");
    expect(write("--prefix", "shop_").stdout).toMatch(/^kept .*prometheus\.yml$/m);
    writeFileSync(join(dir, "alerts.yml"), "my thresholds");
    expect(write("--prefix", "news_")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(": alerts.yml."),
    });
    expect([read(dir, "prometheus.yml"), read(dir, "alerts.yml")]).toEqual(["my targets", "my thresholds"]);
  });

  test("a link is never written through", () => {
    writeFileSync(join(dir, "elsewhere"), "mine");
    symlinkSync(join(dir, "elsewhere"), join(dir, "alerts.yml"));
    expect(write().code).toBe(1);
    expect(write("--force").code).toBe(0);
    expect(read(dir, "elsewhere")).toBe("mine");
    expect(read(dir, "alerts.yml")).toBe(read(SHIPPED, "alerts.yml"));
  });

  test("a folder in a file's place is never removed", () => {
    mkdirSync(join(dir, "overview.json"));
    expect(write("--force")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("overview.json is a folder"),
    });
    expect(readdirSync(dir)).toEqual(["overview.json"]);
  });

  test.each([
    ["notes", "notes is a file"],
    ["notes/below", "not a directory"],
  ])("--out %s, where notes is a file, is an error of one line", (out, message) => {
    writeFileSync(join(dir, "notes"), "mine");
    const { code, stderr } = gramscope("dashboards", "--out", join(dir, out));
    expect(code).toBe(1);
    expect(stderr.split("\n")).toEqual([expect.stringContaining(message)]);
  });
});

describe("arguments", () => {
  test.each(["--help", "-h", "help", "dashboards --help"])("%s shows the usage", (line) => {
    expect(gramscope(...line.split(" "))).toEqual({
      code: 0,
      stdout: expect.stringMatching(/^Usage: gramscope dashboards --out DIR/),
      stderr: "",
    });
  });

  test.each(["--version", "-v"])("%s shows the package's version", (flag) => {
    expect(gramscope(flag)).toEqual({ code: 0, stdout: version, stderr: "" });
  });

  test.each([
    [[], "no command given. The commands are status, updates,"],
    [["dashboard", "--out", "OUT"], 'unknown command "dashboard"'],
    [["dashboards"], "--out must name the folder"],
    [["dashboards", "--out", ""], "--out must name the folder"],
    [["dashboards", "--out"], "argument missing"],
    [["dashboards", "--out", "--force"], "'--out' argument is ambiguous"],
    [["dashboards", "OUT"], "Give the folder as --out DIR"],
    [["dashboards", "--out", "OUT", "--prefx", "a"], "Unknown option '--prefx'."],
    [["dashboards", "--out", "OUT", "--prefix", "my-bot"], 'underscores, with no digit first, not "my-bot"'],
    [["dashboards", "--out", "OUT", "--prefix", "1st_"], "--prefix must be"],
    [["dashboards", "--out", "OUT", "--prefix", ""], "--prefix must be"],
    [["dashboards", "--out", "OUT", "--prefix", "a\u001b[2J\n"], 'not "a\\u001b[2J\\n"'],
  ])("%j is refused, and writes nothing", (args, message) => {
    const out = join(dir, "out");
    const { code, stdout, stderr } = gramscope(...args.map((arg) => (arg === "OUT" ? out : arg)));
    expect({ code, stdout }).toEqual({ code: 2, stdout: "" });
    expect(stderr).toContain(message);
    expect(stderr).toContain("gramscope --help");
    expect(existsSync(out)).toBe(false);
  });
});
