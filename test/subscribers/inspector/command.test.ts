import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { main } from "../../../src/cli/main.js";
import { folderSource } from "../../../src/subscribers/inspector/folder-source.js";
import { status } from "../../../src/subscribers/inspector/views/status.js";
import { aFailure, aLifeStep, anUpdate } from "../../history/entries.js";
import { eventually, readerOf, startBot, tempFolder } from "../../history/processes.js";
import { newFolder, open } from "../../history/sqlite-support.js";
import { root } from "../../support/child.js";
import { viewerOf } from "./support.js";

/** `gramscope inspect` on the history of a bot that has crashed. */
async function inspectDeadBot(args: string[], env = {}) {
  const path = newFolder();
  const { store, add } = open(path);
  await add(
    aLifeStep({ step: "start", pid: 1, host: "vps" }),
    anUpdate({ content: '{"message":{"text":"sencha"}}' }),
    aFailure(),
    aLifeStep({ step: "exit", code: 1, crashed: true, updates: [], interrupted: 0 }),
  );
  await store.close();
  const child = spawn(process.execPath, [join(root, "dist/cli.js"), "inspect", ...args], {
    env: { GRAMSCOPE_HISTORY_PATH: path, GRAMSCOPE_INSPECTOR_PORT: "0", ...env },
  });
  onTestFinished(() => void child.kill());
  const [printed] = await once(child.stderr, "data");
  const viewer = viewerOf(/http\S+/.exec(String(printed))[0]);
  const mute = async () => {
    const [{ id }] = await viewer.ask("errors");
    const headers = { "x-gramscope-token": viewer.token };
    return (await fetch(`${viewer.origin}/?api=verdict&id=${id}&state=muted`, { method: "POST", headers }))
      .status;
  };
  return { ...viewer, child, mute };
}

test("it serves a dead bot's history behind the token, takes a verdict, and ends when told to", async () => {
  const { ask, rows, origin, child, mute } = await inspectDeadBot([]);
  expect(await ask("status")).toMatchObject({
    onHistory: true,
    bots: [{ bot: "shop", end: { end: "crashed" } }],
  });
  expect((await rows()).map(({ preview }) => preview)).toEqual([undefined]);
  expect((await fetch(`${origin}/?api=status`)).status).toBe(401);
  expect((await fetch(origin, { headers: { origin: "http://localhost:1" } })).status).toBe(403);
  expect(await mute()).toBe(200);
  expect(await ask("errors")).toMatchObject([{ state: "muted" }]);
  child.kill("SIGINT");
  expect(await once(child, "exit")).toEqual([0, null]);
});

test("it takes a flag and a variable", async () => {
  const { rows, mute } = await inspectDeadBot(["--read-only"], { GRAMSCOPE_INSPECTOR_CONTENT: "true" });
  expect(await rows()).toMatchObject([{ preview: "sencha" }]);
  expect(await mute()).toBe(403);
});

test.each([
  [["--port", "web"], 2, "--port must be"],
  [["--host", "0.0.0.0", "--token", "short"], 2, "--token must be"],
  [["folder"], 2, "--path DIR"],
  [["--port", "0"], 1, "there is none"],
])("%j is refused, and makes no folder", async (args, code, words) => {
  const printed = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => printed.mockRestore());
  const path = newFolder();
  expect(await main(["inspect", "--path", path, ...args], {})).toBe(code);
  expect(printed.mock.calls.join()).toContain(words);
  expect(existsSync(path)).toBe(false);
});

test.each(["inspect --help", "help inspect", "--path folder inspect -h"])("%s shows its own help", (line) => {
  const printed = vi.spyOn(console, "log").mockImplementation(() => {});
  onTestFinished(() => printed.mockRestore());
  expect(main(line.split(" "), {})).toBe(0);
  expect(printed.mock.calls.join()).toMatch(/^Usage: gramscope inspect/);
});

test("a second replica is no restart, and a process that replaces one is", async () => {
  const path = tempFolder();
  const start = async () => {
    const bot = await startBot(path);
    await bot.send("hello", true);
    return bot;
  };
  const started = () =>
    readerOf(path).read(async (folder) => {
      const answer = await status(folderSource(folder, path, {}), new URLSearchParams());
      return answer.started;
    });
  const first = await start();
  const before = await eventually(started);
  await start();
  expect(await started()).toBe(before);
  first.process.kill("SIGKILL");
  await first.exited;
  await start();
  expect(await started()).toBeGreaterThan(before);
});
