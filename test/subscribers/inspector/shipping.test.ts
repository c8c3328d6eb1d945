import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { expect, onTestFinished, test } from "vitest";
import { readSettings } from "../../../src/register/settings.js";
import { root, run, startNode } from "../../support/child.js";
import { fakeTelegram } from "../../support/telegram.js";
import { inspect, viewerOf } from "./support.js";

const read = (path: string) => readFileSync(join(root, path), "utf8");
const manifest = JSON.parse(read("package.json"));

test("the page is under 100 kB gzipped, loads nothing, and bears its libraries' licences", async () => {
  const html = await (await fetch((await inspect()).url)).text();
  expect(gzipSync(html).length).toBeLessThan(100_000);
  expect(
    html.match(/<(?:script|link|img)\b[^>]*\b(?:src|href)="(?!data:)|url\(["']?(?!["']?data:)|@import/g),
  ).toBeNull();
  for (const library of ["preact", "uplot"]) {
    const licence = read(`node_modules/${library}/LICENSE`).replaceAll("\r", "").trim();
    expect(html.includes(licence), library).toBe(true);
    expect(read("dist/subscribers/inspector/THIRD-PARTY-LICENSES.txt")).toContain(licence);
  }
  expect(manifest.dependencies).toBeUndefined();
});

test("no other entry imports any of the inspector", async () => {
  const reachesInspector = async (entry: string) => {
    const { metafile } = await build({
      entryPoints: [join(root, manifest.exports[entry].default)],
      bundle: true,
      packages: "external",
      platform: "node",
      format: "esm",
      write: false,
      metafile: true,
    });
    return Object.keys(metafile.inputs).some((path) => path.includes("subscribers/inspector/"));
  };
  const reaching = [];
  for (const entry of Object.keys(manifest.exports)) {
    if (manifest.exports[entry].default && (await reachesInspector(entry))) reaching.push(entry);
  }
  expect(reaching).toEqual(["./inspector"]);
});

test.each(["cjs", "esm"] as const)("it serves its page from a user's minified %s bundle", async (format) => {
  const dir = mkdtempSync(join(tmpdir(), "inspector-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const outfile = join(dir, format === "cjs" ? "bot.cjs" : "bot.mjs");
  const contents = `
    import { serveInspector } from "gramscope/inspector";
    serveInspector({ port: 0, quiet: true }).then(({ url }) => fetch(url)).then((page) => page.text()).then(console.log);`;
  await build({
    stdin: { contents, resolveDir: root },
    bundle: true,
    minify: true,
    platform: "node",
    format,
    outfile,
  });
  // That it ends by itself shows that the server keeps no process alive.
  expect(await run(process.execPath, [outfile], { cwd: dir })).toContain(
    "<title>gramscope inspector</title>",
  );
});

function preloaded(source: string, env = {}) {
  return startNode(["--import", "gramscope/register", "--eval", source], {
    env: { GRAMSCOPE: "inspector", GRAMSCOPE_INSPECTOR_PORT: "0", ...env },
  });
}

const SHOP = `
  const shop = require("./test/register/apps/shop.cjs");
  require("gramscope").warn({ bot: "shop", framework: "grammy" }, "early", "From before the link.");
  shop.send(shop.makeBot()).then(shop.linger);`;

test("GRAMSCOPE=inspector prints a link, which shows what happened before it", async () => {
  const telegram = await fakeTelegram();
  const env = { BOT_TOKEN: telegram.token, API_ROOT: telegram.apiRoot, GRAMSCOPE_INSPECTOR_CONTENT: "true" };
  const child = preloaded(SHOP, env);
  const [, link] = await child.waitFor(/the inspector is at (\S+)\n/);
  await child.waitFor(/done/);

  const { ask, rows } = viewerOf(link);
  expect(await rows()).toMatchObject([{ handler: "command:start", preview: "/start" }]);
  expect((await ask("status")).warnings).toMatchObject([{ code: "early" }]);
  child.process.stdin.end();
  expect(await child.exited).toMatchObject({ code: 0 });
});

test("a port that is taken costs a bot a warning, and a tool with no bot nothing", async () => {
  const [telegram, { url }] = [await fakeTelegram(), await inspect()];
  const env = {
    BOT_TOKEN: telegram.token,
    API_ROOT: telegram.apiRoot,
    GRAMSCOPE_INSPECTOR_PORT: new URL(url).port,
  };

  const tool = preloaded('require("node:fs/promises").readdir(".").then(() => console.log("done"))', env);
  expect(await tool.exited).toMatchObject({ code: 0, stdout: "done\n", stderr: "" });
  const bot = preloaded(SHOP, env);
  await bot.waitFor(/the port is taken.*GRAMSCOPE_INSPECTOR_PORT/);
  await bot.waitFor(/done/);
});

test("a cluster's worker that cannot have the port says so, and takes a free one", async () => {
  const [telegram, { url }] = [await fakeTelegram(), await inspect()];
  const { port } = new URL(url);
  const env = { BOT_TOKEN: telegram.token, API_ROOT: telegram.apiRoot, GRAMSCOPE_INSPECTOR_PORT: port };
  const source = `
    const cluster = require("node:cluster");
    if (cluster.isPrimary) {
      // The worker inherits --eval, so it runs this source and no file.
      cluster.setupPrimary({ exec: "worker" });
      cluster.fork();
    } else require("./test/register/apps/shop.cjs").makeBot();`;
  const primary = preloaded(source, env);
  await primary.waitFor(new RegExp(`port ${port} is taken, most likely by another worker`));
  const [, link] = await primary.waitFor(/the inspector is at (\S+)\n/);
  expect(new URL(link).port).not.toBe(port);
});

const settingsOf = (variables: Record<string, string>) => {
  const named = Object.entries(variables).map(([name, value]) => [`GRAMSCOPE_INSPECTOR_${name}`, value]);
  return readSettings({ GRAMSCOPE: "inspector", ...Object.fromEntries(named) }).inspector;
};

test("the preload reads the inspector's variables", () => {
  expect(settingsOf({})).toEqual({ host: "127.0.0.1", allowedHosts: [], includeContent: false });
  expect(settingsOf({ CONTENT: "false" })).toMatchObject({ includeContent: false });
  expect(
    settingsOf({
      PORT: "80",
      HOST: "0.0.0.0",
      TOKEN: '"0123456789abcdeF"',
      CONTENT: "1",
      ALLOWED_HOSTS: "a.test, B",
    }),
  ).toEqual({
    port: 80,
    host: "0.0.0.0",
    token: "0123456789abcdeF",
    includeContent: true,
    allowedHosts: ["a.test", "b"],
  });
});

test.each([
  [{ PORT: "http" }, /_PORT must be a whole number from 0 to 65535, not "http"/],
  [{ HOST: "localhost:1" }, /INSPECTOR_HOST must be an IP address or a host name/],
  [{ CONTENT: "maybe" }, /_CONTENT must be "true" or "false"/],
  [{ HOST: "0.0.0.0", TOKEN: "hunter2" }, /_TOKEN must be set to 16 to 256(?!.*hunter2)/],
])("the preload refuses %o", (variables, message) => {
  expect(() => settingsOf(variables)).toThrow(message);
});
