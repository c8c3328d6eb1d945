// Bundles the code of the history's thread into a string, so that it goes wherever a user's bundler takes the
// store. The module goes beside its declaration in src/, from where the tests and the build take it.
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import { writeWhole } from "./write-whole.js";

const folder = new URL("../src/history/stores/sqlite/", import.meta.url);

const { outputFiles } = buildSync({
  absWorkingDir: fileURLToPath(folder),
  entryPoints: ["thread.ts"],
  bundle: true,
  platform: "node",
  target: "node20",
  format: "cjs",
  minifyWhitespace: true,
  write: false,
});

writeWhole(
  fileURLToPath(new URL("thread-bundle.js", folder)),
  `export const threadCode = ${JSON.stringify(outputFiles[0].text)};\n`,
);
