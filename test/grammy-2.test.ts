import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { root, startNode } from "./support/child.js";
import { fakeTelegram } from "./support/telegram.js";

// A stand-in with what tells 2.0.0-beta.8 apart: an ES module, with the methods of version 1 and no `api.config`.
const STAND_IN = `
export class Bot {
  constructor(token, { client }) {
    this.api = { getUpdates: () => fetch(client.apiRoot + "/bot" + token + "/getUpdates").then((reply) => reply.json()) };
  }
  use() {} on() {} middleware() {} errorBoundary() {} lazy() {} chatType() {}
  handleUpdate() {} isInited() {} isRunning() {}
}`;

const app = (name, byHand) => `
import { Bot } from "${name}";
import { instrument, subscribe } from "gramscope";
subscribe({ warning: ({ code }) => console.log("event", code) });
const bot = new Bot(process.env.token, { client: { apiRoot: process.env.apiRoot } });
${byHand ? "instrument(bot);" : ""}
console.log("event", (await bot.api.getUpdates()).ok);`;

test.each([
  ["instrument", "grammy", true, false],
  ["the preload", "grammy", false, true],
  ["the preload, from JSR", "@grammyjs/grammy", false, true],
  ["both", "grammy", true, true],
])("grammY 2 gets one unsupported_version by %s", async (_, name, byHand, preloaded) => {
  const cwd = mkdtempSync(join(tmpdir(), "gramscope-"));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  const folder = join(cwd, "node_modules", name);
  mkdirSync(folder, { recursive: true });
  symlinkSync(root, join(cwd, "node_modules/gramscope"), "junction");
  const manifest = { name, version: "2.0.0-beta.8", type: "module", exports: "./mod.js" };
  writeFileSync(join(folder, "package.json"), JSON.stringify(manifest));
  writeFileSync(join(folder, "mod.js"), STAND_IN);
  writeFileSync(join(cwd, "bot.mjs"), app(name, byHand));

  const { token, apiRoot } = await fakeTelegram();
  const args = [...(preloaded ? ["--import", "gramscope/register"] : []), "bot.mjs"];
  const { code, stdout, stderr } = await startNode(args, { cwd, env: { token, apiRoot, GRAMSCOPE: "logs" } })
    .exited;
  expect(stdout.match(/(?<=^event ).*/gm)).toEqual(["unsupported_version", "true"]);
  expect(stderr).not.toContain("bundle");
  expect(code).toBe(0);
});
