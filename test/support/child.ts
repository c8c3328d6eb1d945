import { spawn } from "node:child_process";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";
import { changes } from "./changes.js";

export const root = fileURLToPath(new URL("../..", import.meta.url));

export interface ChildOptions {
  cwd?: string;
  env?: Record<string, string | undefined>;
}

// Settings of the developer's own must not send a test's data anywhere, nor change its output.
const OWN_SETTINGS = /^(?:OTEL_|SENTRY_|HONEYBADGER_|GRAMSCOPE|BOT_|NODE_OPTIONS$|NO_COLOR$|FORCE_COLOR$)/;

function spawnChild(command: string, args: string[], { cwd = root, env }: ChildOptions) {
  const inherited = Object.entries(process.env).filter(([name]) => !OWN_SETTINGS.test(name));
  const child = spawn(command, args, { cwd, env: { ...Object.fromEntries(inherited), ...env } });
  const output = { stdout: "", stderr: "" };
  const { notify, until } = changes();
  let ended = false;
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      output[stream] += text;
      notify();
    });
  }
  const exited = new Promise<typeof output & { code: number | null; signal: string | null }>(
    (resolve, reject) => {
      child.on("error", reject).on("close", (code, signal) => {
        ended = true;
        notify();
        resolve({ ...output, code, signal });
      });
    },
  );
  const waitFor = (pattern: RegExp) =>
    until(() => {
      const match = pattern.exec(output.stdout) ?? pattern.exec(output.stderr);
      if (match || !ended) return match;
      throw new Error(`${command} ended without printing ${pattern}:\n${output.stdout}${output.stderr}`);
    });
  return { process: child, output, exited, waitFor };
}

/** Starts a process that is killed when the test ends. `waitFor` watches both its outputs. */
export function startChild(command: string, args: string[], options: ChildOptions = {}) {
  const child = spawnChild(command, args, options);
  onTestFinished(() => void child.process.kill("SIGKILL"));
  return child;
}

/** Starts Node. In the checkout, `import "gramscope"` gives it the build in dist/. */
export function startNode(args: string[], options: ChildOptions = {}) {
  return startChild(process.execPath, args, options);
}

/** Starts Node on the source of an ES module. */
export function startModule(source: string, options: ChildOptions = {}) {
  return startNode(["--input-type=module", "--eval", source], options);
}

/** Runs a command that must succeed, and returns its standard output. It may be used in hooks. */
export async function run(command: string, args: string[], options: ChildOptions = {}) {
  const { code, stdout, stderr } = await spawnChild(command, args, options).exited;
  if (code !== 0) throw new Error(`${command} ${args.join(" ")} exited with ${code}:\n${stdout}${stderr}`);
  return stdout;
}
