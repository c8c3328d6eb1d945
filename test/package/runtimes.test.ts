import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { run } from "../support/child.js";
import { SHOPS, shopsProject, WAYS } from "./shops.js";
import { EVERY_SUBSCRIBER, expectLogsAndMetrics, expectTracesAndReports, visit } from "./visit.js";

const node = (version, sdks) => ({
  name: "node",
  version,
  sdks,
  bin: "bin/node",
  args: [],
  preload: ["--import", "gramscope/register"],
});

// The first two are the oldest that `engines` admits. SDK 3 needs Node 22.15.
const RUNTIMES = [
  node("20.19.0", ["oldest", 2]),
  node("22.12.0", [2]),
  node("22.23.3", [2, 3]),
  node("24.21.0", [2, 3]),
  node("26.10.0", [2, 3]),
  {
    name: "bun",
    version: "1.5.0",
    sdks: [2, 3],
    bin: "bin/bun.exe",
    args: ["--no-install"],
    preload: ["--preload", "gramscope/register"],
  },
  {
    name: "deno",
    version: "2.9.6",
    sdks: [2, 3],
    bin: "deno",
    args: ["run", "--allow-read", "--allow-env", "--allow-sys", "--allow-net=127.0.0.1"],
    preload: ["--preload", "npm:gramscope/register"],
  },
];

// No version of the OpenTelemetry API suits both SDKs, so each has a project. `client` makes the registry.
const PEERS = {
  oldest: {
    install: ["@opentelemetry/sdk-node@0.200.0", "@opentelemetry/api@1.9.0", "prom-client@15.0.0"],
    client: "prom-client",
  },
  2: {
    install: ["@opentelemetry/sdk-node", "@opentelemetry/api", "prom-client", "@prometheus-io/client@0.16.0"],
    client: "@prometheus-io/client",
  },
  3: {
    install: ["@opentelemetry/sdk-node@0.302.0", "@opentelemetry/api@1.10.0", "@prometheus-io/client@0.16.1"],
    client: "@prometheus-io/client",
  },
};

// Between them: both formats, with the flag and without.
const OPPOSITE_WAYS = WAYS.filter(({ script }) => ["first.js", "commonjs/main.js"].includes(script));

const INSTALL_TIMEOUT = 900_000;
const QUIET = { DENO_NO_UPDATE_CHECK: "1", DO_NOT_TRACK: "1" };
const [grammy] = SHOPS;
const projects = {};
let binaries;

async function installRuntimes() {
  binaries = mkdtempSync(join(tmpdir(), "gramscope-runtimes-"));
  const aliases = RUNTIMES.map(({ name, version }) => [`${name}-${version}`, `npm:${name}@${version}`]);
  writeFileSync(
    join(binaries, "package.json"),
    JSON.stringify({ dependencies: Object.fromEntries(aliases) }),
  );
  await run("npm", ["install", "--no-audit", "--no-fund", "--prefer-offline"], { cwd: binaries });
}

async function installProjects() {
  for (const [sdk, { install }] of Object.entries(PEERS)) {
    projects[sdk] = await shopsProject([...install, "@sentry/node"], sdk === "2" ? SHOPS : [grammy]);
  }
}

beforeAll(async () => {
  await Promise.all([installRuntimes(), installProjects()]);
}, INSTALL_TIMEOUT);

afterAll(() => {
  rmSync(binaries, { recursive: true, force: true });
  for (const project of Object.values(projects)) project.remove();
});

describe.each(RUNTIMES)("$name $version", ({ name, version, sdks, bin, args, preload }) => {
  const binary = () => join(binaries, "node_modules", `${name}-${version}`, bin);
  const visitShop = (sdk, shop, rest, settings) =>
    visit([binary(), ...args, ...rest], join(projects[sdk].dir, shop.name), { ...QUIET, ...settings });

  test("is the version that it should be", async () => {
    expect(await run(binary(), ["--version"], { env: QUIET })).toContain(version);
  });

  describe.each(sdks)("with OpenTelemetry SDK %s", (sdk) => {
    test.each([
      ["instrument()", ["instrumented.js"], { METRICS_CLIENT: PEERS[sdk].client }],
      ["the preload", [...preload, "main.js"], { GRAMSCOPE: EVERY_SUBSCRIBER }],
    ])("logs, counts, traces and reports through %s", async (_, rest, settings) => {
      const output = await visitShop(sdk, grammy, rest, settings);
      expectLogsAndMetrics(output, grammy.handlers);
      expectTracesAndReports(output, grammy.handlers);
    });
  });

  describe.each(SHOPS)("preloads $name", (shop) => {
    test.each(OPPOSITE_WAYS)("in $way", async ({ script, flag }) => {
      const rest = [...(flag ? preload : []), script];
      expectLogsAndMetrics(await visitShop(2, shop, rest, { GRAMSCOPE: "logs,prometheus" }), shop.handlers);
    });
  });
});
