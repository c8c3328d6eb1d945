import Module, { createRequire } from "node:module";
import { fileURLToPath, pathToFileURL } from "node:url";

/** Whether a bundler has moved this module into an app's own file. In CommonJS it leaves no URL at all. */
export const isBundled = !/\/(?:dist|src)\/register\/\w+\.[jt]s(?:\?|$)/.test(import.meta.url ?? "");

export const require = createRequire(isBundled ? process.execPath : import.meta.url);

interface Compilable {
  exports: { namespace?: unknown };
  /** Undocumented, but nothing else evaluates an ES module's source at once. */
  _compile(source: string, filename: string, format: "module"): void;
}

/**
 * Evaluates the ES module in `file` now, as the very copy that `import` gives. On Node, `require` will
 * not do: tsx makes it compile a second copy, and 20.19.0 and 22.12 take a module that the app imports
 * further down for a cycle.
 */
export function importNow(file: string): unknown {
  if (process.versions.bun || process.versions.deno) return require(file);
  const filename = `${file}.gramscope.mjs`;
  const importer = new Module(filename) as unknown as Compilable;
  const url = JSON.stringify(pathToFileURL(file).href);
  importer._compile(`import * as namespace from ${url}; export { namespace };`, filename, "module");
  return importer.exports.namespace;
}

/** Loads one of our own modules the way that this one was loaded, so that they share one core. */
export function loadOwn(path: string): unknown {
  const compiledToCommonJs = fileURLToPath(import.meta.url) in require.cache;
  return compiledToCommonJs ? require(path) : importNow(require.resolve(path));
}
