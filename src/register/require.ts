import Module, { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { read } from "../core/values.js";

export const require = createRequire(import.meta.url);

interface Compilable {
  exports: unknown;
  /** Undocumented, but nothing else evaluates an ES module's source at once. */
  _compile(source: string, filename: string, format: "module"): void;
}

/** Evaluates the ES module in `file` now, even if the app imports it further down. */
export function requireEsModule(file: string): unknown {
  try {
    return require(file);
  } catch (error) {
    if (read(error, "code") !== "ERR_REQUIRE_CYCLE_MODULE") throw error;
  }
  // Node 20.19.0 and 22.12 mistake a module that awaits its turn for a cycle, but let a new one import it.
  const filename = `${file}.gramscope.mjs`;
  const importer = new Module(filename) as unknown as Compilable;
  const url = JSON.stringify(pathToFileURL(file).href);
  importer._compile(`import * as namespace from ${url}; export { namespace };`, filename, "module");
  return read(importer.exports, "namespace");
}
