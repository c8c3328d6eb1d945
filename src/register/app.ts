import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join, sep } from "node:path";
import { pm2App } from "./pm2.js";
import { require } from "./require.js";

/** The file that `require(name)` gives, for each of the app's copies of a package. */
export function resolveInApp(name: string): string[] {
  return fromEachOrigin((from) => from.resolve(name));
}

/** The folder of each of the app's copies of a package, even of one that `require` cannot resolve. */
export function foldersInApp(name: string): string[] {
  return fromEachOrigin((from) => {
    const usual = (from.resolve.paths(name) ?? []).map((modules) => join(modules, name));
    // Yarn's Plug'n'Play keeps packages elsewhere.
    return usual.find(existsSync) ?? folderOf(from.resolve(name), name);
  });
}

/**
 * Under pnpm or in a monorepo, the entry script, the working directory and gramscope may each see
 * another copy of a package, or none. The script's comes first.
 */
function fromEachOrigin(find: (require: NodeJS.Require) => string | undefined): string[] {
  const { script, folder } = pm2App() ?? { script: process.argv[1], folder: attempt(() => process.cwd()) };
  const origins = [
    script && attempt(() => require.resolve(script)),
    folder && join(folder, "package.json"),
    import.meta.url,
  ];
  const found = origins.map((origin) => origin && attempt(() => find(createRequire(origin))));
  return [...new Set(found)].filter((path): path is string => Boolean(path));
}

function folderOf(file: string, name: string): string | undefined {
  const folder = join(sep, name, sep);
  const index = file.lastIndexOf(folder);
  return index < 0 ? undefined : file.slice(0, index + folder.length);
}

function attempt(find: () => string | undefined): string | undefined {
  try {
    return find();
  } catch {
    return undefined;
  }
}
