import { readdirSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { root, run, startNode } from "../support/child.js";
import { packedProject } from "../support/packed.js";

const tsc = join(root, "node_modules/.bin/tsc");
const strict = ["--noEmit", "--strict", "--module", "nodenext", "--types", "node"];

const FREE_ENTRIES = {
  gramscope: "instrument",
  "gramscope/logs": "logs",
  "gramscope/errors": "sentry",
  "gramscope/notify": "notifyChat",
  "gramscope/history": "history",
  "gramscope/testing": "startFakeTelegram",
};

const USE = `
  subscribe(logs());
  createPublisher({ token: "1:a", name: "plain" }).update({ update_id: 5 }, (scope) => scope.handler("echo", () => {}));`;

const programs = {
  "app.mjs": `import { createPublisher, subscribe } from "gramscope"; import { logs } from "gramscope/logs"; ${USE}`,
  "app.cjs": `const { createPublisher, subscribe } = require("gramscope"); const { logs } = require("gramscope/logs"); ${USE}`,
};

async function expectToRun(dir, program) {
  const { code, stdout, stderr } = await startNode([program], { cwd: dir }).exited;
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  const lines = stdout.trim().split("\n");
  expect(lines.map((line) => JSON.parse(line))).toContainEqual(
    expect.objectContaining({ bot: "plain", handler: "echo", updateId: 5 }),
  );
}

async function expectToCompile(project, source, ...flags) {
  const files = ["types.mts", "types.cts"];
  for (const file of files) project.write(file, source);
  expect(await run(tsc, [...strict, ...flags, ...files], { cwd: project.dir })).toBe("");
}

describe("the packed package, with no peer installed", () => {
  let project;
  beforeAll(async () => {
    project = await packedProject({ install: ["@types/node"], files: programs });
  });
  afterAll(() => project?.remove());

  test("brings no other package along", () => {
    const installed = readdirSync(join(project.dir, "node_modules")).filter((name) => !name.startsWith("."));
    expect(installed).toEqual(["@types", "gramscope", "undici-types"]);
  });

  test.each(Object.keys(programs))("runs in %s", (program) => expectToRun(project.dir, program));

  test.each(Object.entries(FREE_ENTRIES))("loads %s by import and by require", async (entry, name) => {
    const source = `import("${entry}").then((imported) =>
      console.log(typeof imported.${name}, imported.${name} === require("${entry}").${name}))`;
    expect(await run(process.execPath, ["--eval", source], { cwd: project.dir })).toBe("function true\n");
  });

  test.each([
    ["gramscope/prometheus", "prom-client"],
    ["gramscope/opentelemetry", "@opentelemetry/api"],
  ])("says what to install for %s", async (entry, peer) => {
    for (const source of [`import("${entry}")`, `require("${entry}")`]) {
      const { code, stderr } = await startNode(["--eval", source], { cwd: project.dir }).exited;
      expect(code).toBe(1);
      expect(stderr).toContain(`npm install ${peer}`);
    }
  });

  test.each([
    ["prometheus", "prom-client"],
    ["opentelemetry", "@opentelemetry/api"],
    ["sentry", "@sentry/node"],
  ])("says what to install for GRAMSCOPE=%s", async (GRAMSCOPE, peer) => {
    const options = { cwd: project.dir, env: { GRAMSCOPE } };
    const { code, stderr } = await startNode(["--import", "gramscope/register", "app.mjs"], options).exited;
    expect(code).toBe(1);
    expect(stderr).toContain(`npm install ${peer}`);
  });

  test("runs an app whose framework the preload cannot patch", async () => {
    project.write("future/package.json", '{ "name": "grammy" }');
    project.write("future/out/bot.js", "exports.createBot = () => 'a bot';");
    const args = ["--require", "gramscope/register", "--print", 'require("./future/out/bot.js").createBot()'];
    expect(await startNode(args, { cwd: project.dir }).exited).toMatchObject({
      code: 0,
      stdout: "a bot\n",
      stderr: expect.stringContaining("cannot observe this version of grammy"),
    });
  });

  test("has types that compile, from ESM and CommonJS, and that catch mistakes", async () => {
    const source = `
      ${Object.entries(FREE_ENTRIES)
        .map(([entry, name]) => `export { ${name} } from "${entry}";`)
        .join("\n")}
      import { instrument, subscribe } from "gramscope";
      export const kept: { mine: number } = instrument({ mine: 1 });
      subscribe({ "update.stop": (event) => event.duration.toFixed() });
      // @ts-expect-error A start has no duration.
      subscribe({ "update.start": (event) => event.duration });
      // @ts-expect-error No such event.
      subscribe({ "update.end"() {} });`;
    await expectToCompile(project, source);
  });

  test("ships the dashboards and the command that writes them", async () => {
    const resolved = 'console.log(require.resolve("gramscope/dashboards/alerts.yml"))';
    expect(await run(process.execPath, ["--eval", resolved], { cwd: project.dir })).toContain("alerts.yml");
    const args = ["--no-install", "gramscope", "dashboards", "--out", "ops", "--prefix", "shop_"];
    await run("npx", args, { cwd: project.dir });
    const shipped = readdirSync(join(root, "dashboards")).filter((name) => /\.(?:json|yml)$/.test(name));
    expect(readdirSync(join(project.dir, "ops"))).toEqual(expect.arrayContaining(shipped));
  });
});

describe("the packed package, with its peers", () => {
  let project;
  beforeAll(async () => {
    const peers = ["grammy", "prom-client", "@opentelemetry/api", "@types/node"];
    // The oldest vitest that the peer range admits, on a Vite that runs wherever this package does.
    project = await packedProject({ install: [...peers, "vitest@3.0.0", "vite@6"] });
  });
  afterAll(() => project?.remove());

  test("has types that fit theirs, from ESM and CommonJS", async () => {
    const source = `
      import "gramscope/register";
      import { trace } from "@opentelemetry/api";
      import { Bot, type Context } from "grammy";
      import { instrument, subscribe } from "gramscope";
      import { opentelemetry } from "gramscope/opentelemetry";
      import { prometheus } from "gramscope/prometheus";
      import { Registry } from "prom-client";
      const bot = instrument(new Bot<Context & { cart: string[] }>("1:a"));
      bot.command("cart", (ctx) => ctx.reply(ctx.cart.join()));
      subscribe([
        prometheus({ registry: new Registry() }),
        opentelemetry({ tracerProvider: trace.getTracerProvider() }),
      ]);
      // @ts-expect-error Not a registry.
      prometheus({ registry: {} });
      // @ts-expect-error Not a provider.
      opentelemetry({ tracerProvider: {} });`;
    await expectToCompile(project, source, "--skipLibCheck");
  });

  test("gives vitest its fixtures", async () => {
    const source = `
      import { Bot } from "grammy";
      import { instrument } from "gramscope";
      import { updates } from "gramscope/testing";
      import { test } from "gramscope/testing/vitest";
      import { expect } from "vitest";

      test.extend({ telegramOptions: { timeout: 60_000 } })("greets", async ({ telegram, events }) => {
        const bot = instrument(new Bot(telegram.token, { client: { apiRoot: telegram.apiRoot } }));
        bot.command("start", (ctx) => ctx.reply("Hello"));
        bot.start();
        telegram.beforeClose(() => bot.stop());
        telegram.expect("sendMessage");
        await telegram.pushUpdate(updates.command("start"));
        expect(events.of("handler.stop")).toMatchObject([{ handler: "command:start" }]);
      }, 120_000);`;
    project.write("bot.test.js", source);
    const options = { cwd: project.dir, env: { NO_COLOR: "1" } };
    expect(await run("npx", ["--no-install", "vitest", "run"], options)).toMatch(/Tests +1 passed/);
  });

  test("runs the bot when the preload has no SDK to start", async () => {
    project.write("app.mjs", programs["app.mjs"]);
    const options = { cwd: project.dir, env: { GRAMSCOPE: "opentelemetry" } };
    expect(await startNode(["--import", "gramscope/register", "app.mjs"], options).exited).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('"handler":"echo"'),
      stderr: expect.stringContaining("npm install @opentelemetry/sdk-node"),
    });
  });

  test("says what to install for startSdk()", async () => {
    const source = 'require("gramscope/opentelemetry").startSdk()';
    const { stderr } = await startNode(["--eval", source], { cwd: project.dir }).exited;
    expect(stderr).toContain("npm install @opentelemetry/sdk-node");
  });
});

test("installs and runs from a git URL", async () => {
  const project = await packedProject({ source: `git+${pathToFileURL(root)}`, files: programs });
  onTestFinished(project.remove);
  for (const program of Object.keys(programs)) await expectToRun(project.dir, program);
});
