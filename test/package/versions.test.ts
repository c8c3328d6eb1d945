import { readFileSync } from "node:fs";
import { join } from "node:path";
import { updates } from "gramscope/testing";
import { afterAll, beforeAll, expect, test } from "vitest";
import { SUPPORTED_VERSIONS } from "../../src/adapters/shared/versions.js";
import { root, startNode } from "../support/child.js";
import { packedProject } from "../support/packed.js";
import { fakeTelegram } from "../support/telegram.js";

const PRELUDE = `
const { health, instrument, subscribe } = require("gramscope");
const { token, apiRoot, preloaded } = process.env;
const observe = (bot) => (preloaded ? bot : instrument(bot));
const print = (...words) => console.log("event", ...words);
subscribe({
  warning: (event) => print("warning", event.code),
  "bot.shutdown": (event) => print("shutdown", event.reason),
});
const report = () => print("health", health(token.split(":")[0]).state);`;

const BOTS = {
  "telegraf.cjs": `${PRELUDE}
    const bot = observe(new (require("old-telegraf").Telegraf)(token, { telegram: { apiRoot } }));
    bot.command("quit", () => { report(); bot.stop(); });
    bot.launch();`,
  "telegraf-3.cjs": `${PRELUDE}
    const bot = observe(new (require("telegraf-3"))(token, { telegram: { apiRoot, agent: null } }));
    bot.command("quit", () => { report(); bot.stop(); setImmediate(process.exit); });
    bot.launch();`,
  "grammy.cjs": `${PRELUDE}
    const bot = observe(new (require("grammy").Bot)(token, { client: { apiRoot } }));
    bot.command("quit", () => { report(); return bot.stop(); });
    bot.start();`,
};

let project;
beforeAll(async () => {
  project = await packedProject({
    install: ["old-telegraf@npm:telegraf@4.8", "telegraf-3@npm:telegraf@3", "grammy"],
    files: BOTS,
  });
  const manifest = "node_modules/grammy/package.json";
  const grammy = JSON.parse(readFileSync(join(project.dir, manifest), "utf8"));
  project.write(manifest, JSON.stringify({ ...grammy, version: "2.0.0" }));
});
afterAll(() => project?.remove());

test.each([
  ["Telegraf 4.8, whose launch() resolves while it polls", "telegraf.cjs", false],
  ["Telegraf 4.8 under the preload", "telegraf.cjs", true],
  ["Telegraf 3", "telegraf-3.cjs", false],
  ["a later major under the preload", "grammy.cjs", true],
])("%s gets one warning, and shuts down only when it is stopped", async (_, file, preloaded) => {
  const telegram = await fakeTelegram();
  const bot = startNode([...(preloaded ? ["--require", "gramscope/register"] : []), file], {
    cwd: project.dir,
    env: { token: telegram.token, apiRoot: telegram.apiRoot, preloaded: preloaded ? "yes" : "" },
  });
  await telegram.pushUpdate(updates.command("quit"), { wait: false });
  const { code, stdout } = await bot.exited;

  expect(stdout.match(/(?<=^event ).*/gm)).toEqual([
    "warning unsupported_version",
    "health ready",
    "shutdown stopped",
  ]);
  expect(code).toBe(0);
});

test("the versions that get no warning are those of the peer ranges", () => {
  const { peerDependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  for (const [name, { oldest, below }] of Object.entries(SUPPORTED_VERSIONS)) {
    const caret = Number.parseInt(oldest, 10) + 1 === below ? `^${oldest}` : undefined;
    expect([`>=${oldest} <${below}`, caret]).toContain(peerDependencies[name]);
  }
});
