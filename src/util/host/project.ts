import { read } from "../values.js";
import { onWorkers } from "./runtime.js";

const PM2_CONTAINER = /[\\/]ProcessContainer\w*\.js$/;
const INSTALLED = /[\\/]node_modules[\\/]/;

/** The root as the disk has it, then as the entry script spells it. A deployment may move a link, so it is found once. */
let roots: readonly string[] | undefined;

/**
 * A file's path from the project's root, with forward slashes, so that it is the same in every release's folder.
 * What is no absolute path or file URL, such as `node:fs`, stays as it is.
 */
export function fromProjectRoot(pathOrUrl: string): string {
  let file = pathOrUrl;
  try {
    const path = process.getBuiltinModule("node:path");
    if (file.startsWith("file:")) file = process.getBuiltinModule("node:url").fileURLToPath(file);
    if (path.isAbsolute(file)) {
      roots ??= findRoots();
      const candidates = roots.map((root) => path.relative(root, file));
      file = candidates.find((one) => !one.startsWith(`..${path.sep}`)) ?? candidates[0] ?? file;
    }
  } catch {
    // A host with no files has no root.
  }
  return file.replaceAll("\\", "/");
}

/** The nearest folder with a package.json above the entry script, else the script's folder. */
export function projectRoot(): string | undefined {
  roots ??= findRoots();
  return roots[0];
}

/** The machine's name, where the host has one. */
export function hostName(): string | undefined {
  try {
    return onWorkers || wouldPrompt("sys") ? undefined : process.getBuiltinModule("node:os").hostname();
  } catch {
    return undefined;
  }
}

function findRoots(): readonly string[] {
  try {
    if (onWorkers || wouldPrompt("read")) return [];
    const entry = entryScript();
    const real = entry && realPath(entry);
    if (!entry || !real || INSTALLED.test(real)) return [rootAbove(process.cwd())];
    return [rootAbove(folderOf(real)), rootAbove(folderOf(entry))];
  } catch {
    return [];
  }
}

/** Deno asks on the terminal before a read that it was not allowed. */
export function wouldPrompt(name: "read" | "env" | "sys"): boolean {
  const permissions = read(read(globalThis, "Deno"), "permissions") as
    | { querySync(wanted: { name: string }): { state: string } }
    | undefined;
  return permissions?.querySync({ name }).state === "prompt";
}

export function entryScript(): string | undefined {
  const script = process.argv[1];
  // Under `pm2 start npm`, the bot inherits a `pm_exec_path` that names npm.
  const entry = script && PM2_CONTAINER.test(script) ? process.env.pm_exec_path : script;
  // After `node -e`, it is only an argument.
  return entry && process.getBuiltinModule("node:path").isAbsolute(entry) ? entry : undefined;
}

/** `node dist/bot` names a file that does not exist, in a folder that does. */
function realPath(file: string): string {
  const { existsSync, realpathSync } = process.getBuiltinModule("node:fs");
  const { basename, dirname, join } = process.getBuiltinModule("node:path");
  return existsSync(file) ? realpathSync(file) : join(realpathSync(dirname(file)), basename(file));
}

/** `node .` names the folder itself. */
function folderOf(entry: string): string {
  const stats = process.getBuiltinModule("node:fs").statSync(entry, { throwIfNoEntry: false });
  return stats?.isDirectory() ? entry : process.getBuiltinModule("node:path").dirname(entry);
}

/** The nearest folder with a package.json, from `start` up. */
export function rootAbove(start: string): string {
  const { existsSync } = process.getBuiltinModule("node:fs");
  const { dirname, join } = process.getBuiltinModule("node:path");
  for (let folder = start; ; folder = dirname(folder)) {
    if (existsSync(join(folder, "package.json"))) return folder;
    if (dirname(folder) === folder) return start;
  }
}
