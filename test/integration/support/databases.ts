import { execFileSync, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { run, startChild } from "../../support/child.js";
import { serve } from "../../support/receiver.js";

// Real servers on loopback, each until the test ends.

const isRoot = process.getuid?.() === 0;

/** The first of `commands` that is installed. */
function installed(debianPackage: string, ...commands: string[]): string {
  const found = commands.find((command) => !spawnSync(command, ["--version"]).error);
  if (found) return found;
  throw new Error(`This test needs ${commands[0]}. Install it with \`apt-get install ${debianPackage}\`.`);
}

/** None of these servers takes port 0 to mean a free one. */
async function freePort(): Promise<number> {
  const { port, server } = await serve(() => {});
  await once(server.close(), "close");
  return port;
}

function dataFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "gramscope-database-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

export async function startRedis(): Promise<string> {
  const port = await freePort();
  const args = ["--bind", "127.0.0.1", "--port", `${port}`, "--save", ""];
  const server = startChild(installed("redis-server", "redis-server"), args, { cwd: tmpdir() });
  await server.waitFor(/Ready to accept connections/);
  return `redis://127.0.0.1:${port}`;
}

export async function startMariaDb(): Promise<string> {
  const [port, folder] = [await freePort(), dataFolder()];
  // Without grant tables it starts on an empty folder.
  const args = ["--no-defaults", `--datadir=${folder}`, `--socket=${folder}/socket`, "--skip-grant-tables"];
  args.push("--bind-address=127.0.0.1", `--port=${port}`, "--skip-innodb", "--default-storage-engine=MEMORY");
  if (isRoot) args.push("--user=root");
  const command = installed("mariadb-server-core", "mariadbd", "/usr/sbin/mariadbd");
  await startChild(command, args).waitFor(/ready for connections/);
  return `mysql://test@127.0.0.1:${port}`;
}

export async function startPostgres(): Promise<string> {
  const [port, folder] = [await freePort(), dataFolder()];
  // Debian keeps these off the path.
  const home = "/usr/lib/postgresql";
  const versions = existsSync(home) ? readdirSync(home) : [];
  const program = (name: string, ...args: string[]): [string, string[], { cwd: string }] => {
    const command = installed("postgresql", ...versions.map((one) => join(home, one, "bin", name)), name);
    if (!isRoot) return [command, args, { cwd: folder }];
    // PostgreSQL refuses to run as root.
    const group = execFileSync("id", ["-g", "nobody"], { encoding: "utf8" }).trim();
    return [
      "setpriv",
      ["--reuid=nobody", `--regid=${group}`, "--clear-groups", command, ...args],
      { cwd: folder },
    ];
  };
  chmodSync(folder, 0o777);
  await run(...program("initdb", "-D", "data", "-U", "test", "--auth=trust", "--no-sync", "--no-locale"));
  const server = startChild(
    ...program("postgres", "-D", "data", "-h", "127.0.0.1", "-p", `${port}`, "-k", "", "-F"),
  );
  // A kill would leave its shared memory behind.
  onTestFinished(async () => {
    server.process.kill("SIGQUIT");
    await server.exited;
  });
  await server.waitFor(/ready to accept connections/);
  return `postgres://test@127.0.0.1:${port}/postgres`;
}
