import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, inject, test } from "vitest";
import { root, run, startChild } from "../support/child.js";
import { packedProject } from "../support/packed.js";

const { exports } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const entries = Object.keys(exports)
  .filter((entry) => exports[entry].require && !/register|vitest/.test(entry))
  .map((entry) => `gramscope${entry.slice(1)}`);

const files = {
  "package.json": '{ "private": true, "jest": { "preset": "ts-jest" } }',
  "tsconfig.json": JSON.stringify({
    compilerOptions: {
      module: "commonjs",
      target: "es2020",
      strict: true,
      esModuleInterop: true,
      types: ["node", "jest"],
    },
  }),
  "entries.ts": entries.map((entry, index) => `export * as entry${index} from "${entry}";`).join("\n"),
  "bot.test.ts": `
    import { Bot } from "grammy";
    import { instrument, subscribe } from "gramscope";
    import { prometheus } from "gramscope/prometheus";
    import { startFakeTelegram, updates } from "gramscope/testing";
    import { register } from "prom-client";
    import * as entries from "./entries";

    test("every entry loads", () => {
      expect(Object.values(entries).filter((entry) => Object.keys(entry).length > 0)).toHaveLength(${entries.length});
    });

    test("greets", async () => {
      const telegram = await startFakeTelegram({ strict: true, timeout: 60_000 });
      const unsubscribe = subscribe(prometheus());
      const bot = instrument(new Bot(telegram.token, { client: { apiRoot: telegram.apiRoot } }));
      bot.use((_, next) => next());
      bot.command("start", (ctx) => ctx.reply("Hello"));
      void bot.start();
      telegram.beforeClose(() => bot.stop());
      telegram.expect("sendMessage");

      expect(await telegram.pushUpdate(updates.command("start"))).toMatchObject({ handler: "command:start" });
      expect(telegram.callsTo("sendMessage")).toEqual([{ chat_id: 1001, text: "Hello" }]);
      expect(await register.metrics()).toMatch(/middleware="bot\\.test\\.ts:\\d+"/);
      await telegram.close();
      telegram.verify();
      unsubscribe();
    }, 120_000);`,
};

let project;
beforeAll(async () => {
  const tools = [
    "jest@30.5.2",
    "ts-jest@29.4.15",
    "typescript@5.9.3",
    "@types/jest@30",
    "@arethetypeswrong/cli@0.18.5",
  ];
  project = await packedProject({
    install: [...tools, "@types/node", "grammy", "prom-client", "@opentelemetry/api"],
    files,
  });
});
afterAll(() => project?.remove());

const npx = (...args) => run("npx", ["--no-install", ...args], { cwd: project.dir });

test("Jest loads every entry as CommonJS, and runs a test with the kit", async () => {
  const { code, stderr } = await startChild("npx", ["--no-install", "jest"], {
    cwd: project.dir,
    env: { NO_COLOR: "1" },
  }).exited;
  expect(code, stderr).toBe(0);
  expect(stderr).toMatch(/Tests: +2 passed/);
});

test.each([
  ["commonjs", "node10"],
  ["node16", "node16"],
])(
  "TypeScript 5 compiles a CommonJS project with module %s and resolution %s",
  async (module, resolution) => {
    const flags = [
      "--noEmit",
      "--strict",
      "--target",
      "es2020",
      "--types",
      "node",
      "--module",
      module,
      "--moduleResolution",
      resolution,
    ];
    expect(await npx("tsc", ...flags, "entries.ts")).toBe("");
  },
);

test("the types are right in every way of resolving them", async () => {
  expect(await npx("attw", inject("tarball"), "--format", "ascii")).toContain("No problems found");
});

test("where Node cannot require an ES module, import and require act as one copy", async () => {
  project.write(
    "both.mjs",
    `import { createRequire } from "node:module";
    import * as imported from "gramscope";
    const required = createRequire(import.meta.url)("gramscope");
    required.current();
    const publisher = imported.createPublisher({ token: "1:a", name: "shop", secrets: ["a-long-secret"] });
    const seen = publisher.update({ update_id: 5 }, () => required.current());
    console.log(imported.bots === required.bots, seen.updateId, required.health("shop").state, required.redact("a-long-secret"));`,
  );
  const output = await run(process.execPath, ["--no-experimental-require-module", "both.mjs"], {
    cwd: project.dir,
  });
  expect(output).toBe("false 5 ready [REDACTED]\n");
});
