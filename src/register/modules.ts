import { existsSync, readFileSync } from "node:fs";
import Module from "node:module";
import { join } from "node:path";
import type { ModulePatch } from "../adapters/shared/preload.js";
import { patch } from "../util/patch.js";
import { foldersInApp, resolveInApp } from "./app.js";
import { importNow, require } from "./require.js";
import { warnPreload } from "./warn.js";

interface Loadable {
  exports: unknown;
  /** Undocumented, but the one step that `require` and `import` of CommonJS share on every Node version. */
  load(this: Loadable, filename: string): unknown;
}

interface Manifest {
  readonly name?: unknown;
  readonly version?: unknown;
}

/** Instruments a bot or composer of the package that `manifest` describes. It never throws. */
type Instrument = (target: object, manifest: Manifest) => void;

/** Applies `patches` to every copy of their packages, loaded already or yet to be. */
export function patchPackages(patches: readonly ModulePatch[], autoInstrument: Instrument): void {
  const patched = new WeakSet<object>();
  const onLoad = (filename: string, exports: unknown): void => {
    const found = patchFor(filename, patches);
    if (found === undefined) return;
    const [modulePatch, manifest] = found;
    try {
      if (patched.has(exports as object)) return;
      patched.add(exports as object);
      modulePatch.apply(exports as never, (target) => autoInstrument(target, manifest));
    } catch (error) {
      warnPreload(`cannot observe this version of ${modulePatch.package}. The bot is not affected.`, error);
    }
  };

  // Bun never calls the hook below.
  if (process.versions.bun) loadAhead(patches, (patch) => resolveInApp(patch.package), require);
  for (const [filename, module] of Object.entries(require.cache)) {
    if (module?.loaded) onLoad(filename, module.exports);
  }
  patch(Module.prototype as unknown as Loadable, "load", (load) => {
    return function (filename) {
      const result = load.call(this, filename);
      onLoad(filename, this.exports);
      return result;
    };
  });

  // No hook sees an ES module being evaluated, least of all one that is linked already, so we load those first.
  loadAhead(patches, esBuildsOf, (file) => onLoad(file, importNow(file)));
}

function loadAhead(
  patches: readonly ModulePatch[],
  filesOf: (patch: ModulePatch) => string[],
  load: (file: string) => unknown,
): void {
  for (const patch of patches) {
    for (const file of filesOf(patch)) {
      try {
        load(file);
      } catch (error) {
        warnPreload(`cannot load ${patch.package}, so a bot that imports it needs instrument().`, error);
      }
    }
  }
}

function esBuildsOf({ package: name, files, dual }: ModulePatch): string[] {
  if (!dual) return [];
  return foldersInApp(name)
    .flatMap((folder) => files.map((file) => join(folder, file)))
    .filter((file) => file.endsWith(".js") && existsSync(file));
}

/** Goes by the manifest, not the folder, whose name differs for an alias or a linked package. */
function patchFor(filename: string, patches: readonly ModulePatch[]): [ModulePatch, Manifest] | undefined {
  const path = filename.replaceAll("\\", "/");
  for (const patch of patches) {
    const file = patch.files.find((one) => path.endsWith(`/${one}`));
    const manifest = file === undefined ? undefined : manifestIn(filename.slice(0, -file.length));
    if (manifest?.name === patch.package) return [patch, manifest];
  }
  return undefined;
}

export function manifestIn(folder: string): Manifest | undefined {
  try {
    return JSON.parse(readFileSync(`${folder}package.json`, "utf8"));
  } catch {
    return undefined;
  }
}
