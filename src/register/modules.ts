import { existsSync, readFileSync } from "node:fs";
import Module, { createRequire } from "node:module";
import { override } from "../adapters/shared/adapter.js";
import type { Adopt, Patch } from "../adapters/shared/preload.js";
import { resolveInApp } from "./app.js";
import { warn } from "./warn.js";

const require = createRequire(import.meta.url);

interface Loadable {
  exports: unknown;
  /** Undocumented, but the one step that `require` and `import` of CommonJS share on every Node version. */
  load(this: Loadable, filename: string): unknown;
}

/** Applies `patches` to every copy of their packages, loaded already or yet to be. */
export function patchPackages(patches: readonly Patch[], adopt: Adopt): void {
  const patched = new WeakSet<object>();
  const onLoad = (filename: string, exports: unknown): void => {
    const patch = patchFor(filename, patches);
    if (patch === undefined) return;
    try {
      if (patched.has(exports as object)) return;
      patched.add(exports as object);
      patch.apply(exports as never, adopt);
    } catch (error) {
      warn(`cannot observe this version of ${patch.package}. The bot is not affected.`, error);
    }
  };

  for (const [filename, module] of Object.entries(require.cache)) {
    if (module?.loaded) onLoad(filename, module.exports);
  }
  override(Module.prototype as unknown as Loadable, "load", (load) => {
    return function (filename) {
      const result = load.call(this, filename);
      onLoad(filename, this.exports);
      return result;
    };
  });

  // No hook sees an ES module being evaluated, least of all one that is linked already, so we load those first.
  for (const name of new Set(patches.filter((patch) => patch.dual).map((patch) => patch.package))) {
    for (const file of esBuildsOf(name)) {
      try {
        onLoad(file, require(file));
      } catch (error) {
        warn(`cannot load ${name}, so a bot that imports it needs instrument().`, error);
      }
    }
  }
}

function esBuildsOf(name: string): string[] {
  return resolveInApp(name)
    .filter((file) => file.endsWith(".cjs"))
    .map((file) => file.replace(/\.cjs$/, ".js"))
    .filter((file) => existsSync(file));
}

/** Goes by the manifest, not the folder, whose name differs for an alias or a linked package. */
function patchFor(filename: string, patches: readonly Patch[]): Patch | undefined {
  const path = filename.replaceAll("\\", "/");
  return patches.find((patch) =>
    patch.files.some(
      (file) => path.endsWith(`/${file}`) && packageAt(filename.slice(0, -file.length)) === patch.package,
    ),
  );
}

function packageAt(folder: string): unknown {
  try {
    return JSON.parse(readFileSync(`${folder}package.json`, "utf8")).name;
  } catch {
    return undefined;
  }
}
