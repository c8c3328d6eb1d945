import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { run } from "../support/child.js";

/**
 * Starts the project's pm2 with a daemon of its own, which calls nobody. As on a server after a boot, the
 * daemon has none of the app's variables, and by default another folder.
 */
export async function startPm2(projectDir: string, daemon: { cwd?: string; env?: object } = {}) {
  const home = mkdtempSync(join(tmpdir(), "pm2-"));
  const command = join(projectDir, "node_modules/.bin/pm2");
  const own = { PM2_HOME: home, PM2_DISABLE_VERSION_CHECK: "true", PM2_DISCRETE_MODE: "true" };

  // The daemon detaches itself. This ends it when the pipe closes, so also if the test's process is killed.
  const reaper = spawn("sh", ["-c", 'read -r _; "$0" kill; rm -rf "$PM2_HOME"', command], {
    env: { PATH: process.env.PATH, ...own },
    stdio: ["pipe", "ignore", "ignore"],
    detached: true,
  });
  const reaped = once(reaper, "close");
  onTestFinished(async () => {
    reaper.stdin.end();
    await reaped;
  });

  await run(command, ["ping"], { cwd: daemon.cwd ?? home, env: { ...daemon.env, ...own } });
  const pm2 = (args: string[], env = {}) => run(command, args, { cwd: projectDir, env: { ...env, ...own } });
  const appLog = (suffix: RegExp) =>
    readdirSync(join(home, "logs"))
      .filter((name) => suffix.test(name))
      .map((name) => readFileSync(join(home, "logs", name), "utf8"))
      .join("");
  const daemonLog = () => readFileSync(join(home, "pm2.log"), "utf8");
  return {
    run: pm2,
    daemonLog,
    stdout: () => appLog(/-out(?:-\d+)?\.log$/),
    stderr: () => appLog(/-error(?:-\d+)?\.log$/),
    /** Stops the app, and gives the exit code of each of its runs. */
    async stop() {
      await pm2(["stop", "all"]);
      return Array.from(daemonLog().matchAll(/exited with code \[(\d+)]/g), ([, code]) => Number(code));
    },
  };
}
