import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseEnv } from "node:util";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startChild, startNode } from "../support/child.js";
import { packedProject } from "../support/packed.js";
import { BOT, CRASH_NOTICE, STOPPABLE_BOT, sample, shopTelegram } from "./deployed.js";

let project;
beforeAll(async () => {
  project = await packedProject({ install: ["grammy"] });
});
afterAll(() => project?.remove());

/** Does what a supervisor would: starts the bot, restarts it after its crash, and stops it with SIGTERM. */
async function expectCrashRestartAndStop(start) {
  project.write("bot.js", STOPPABLE_BOT);
  const shop = await shopTelegram();
  const orders = await shop.crashOverBacklog();
  expect(await start(shop).exited).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("the database is gone"),
  });

  const restarted = start(shop);
  await shop.order("last");
  restarted.terminate();
  expect(await restarted.exited).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('"event":"bot.shutdown'),
  });
  expect(shop.answers()).toEqual([...orders, "last"]);
  expect(shop.notices()).toEqual([expect.stringMatching(CRASH_NOTICE)]);
}

describe("the systemd unit", () => {
  const unit = sample("systemd", "systemd");
  const [node, ...args] = /^ExecStart=(.*)/m.exec(unit)?.[1].split(" ") ?? [];

  function verify(text: string) {
    // The program must exist, and this machine may keep Node elsewhere.
    project.write("shop.service", text.replace(node, process.execPath));
    return startChild("systemd-analyze", ["verify", join(project.dir, "shop.service")]).exited;
  }

  test("passes systemd-analyze, which would name a wrong setting", async () => {
    const { code, stderr } = await verify(unit);
    expect(code, stderr).toBe(0);
    expect(stderr).not.toContain("shop.service");
    expect((await verify(unit.replace("Restart=", "Restrat="))).stderr).toMatch(/shop\.service.*Restrat/);
  });

  test("has a command that tells of a crash, loses no update and stops on SIGTERM", async () => {
    expect(node).toMatch(/^\/.*\/node$/);
    await expectCrashRestartAndStop((shop) => {
      project.write(".env", shop.envFile);
      const child = startNode(args, { cwd: project.dir });
      return { ...child, terminate: () => child.process.kill("SIGTERM") };
    });
  });
});

describe("the Dockerfile's command, as process 1", () => {
  const command = JSON.parse(/^CMD (.*)/m.exec(sample("Docker", "dockerfile"))?.[1] ?? "");
  const NAMESPACE = ["--map-root-user", "--pid", "--fork", "--kill-child"];
  const refused = spawnSync("unshare", [...NAMESPACE, "true"]).status !== 0;
  const WHY = "this machine does not let `unshare` make a PID namespace";

  function start(shop) {
    const env = parseEnv(shop.envFile) as Record<string, string>;
    const child = startChild("unshare", [...NAMESPACE, ...command], { cwd: project.dir, env });
    const { pid } = child.process;
    const terminate = () => {
      const node = Number.parseInt(readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8"), 10);
      expect(readFileSync(`/proc/${node}/status`, "utf8")).toMatch(/^NSpid:.*\t1$/m);
      process.kill(node, "SIGTERM");
    };
    return { ...child, terminate };
  }

  test("tells of a crash, loses no update and stops on SIGTERM", async ({ skip }) => {
    skip(refused, WHY);
    await expectCrashRestartAndStop(start);
  });

  test("ignores SIGTERM without the page's handler", async ({ skip }) => {
    skip(refused, WHY);
    project.write("bot.js", BOT);
    const shop = await shopTelegram();
    const child = start(shop);
    await shop.order("before");
    child.terminate();
    await shop.order("after");
    expect(shop.answers()).toEqual(["before", "after"]);
  });
});
