// Bundles the code of the history's thread into a string, so that it goes wherever a user's bundler takes the
// store. The module goes beside its declaration in src/, from where the tests and the build take it.
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { writeWhole } from "./write-whole.js";

const folder = new URL("../src/history/stores/sqlite/", import.meta.url);

/** The thread wants a few pure functions of modules that also import the core. */
const withoutEffects = {
  name: "without effects",
  setup: (bundler) =>
    bundler.onResolve({ filter: /^\..*\.js$/ }, ({ path, resolveDir }) => ({
      path: join(resolveDir, path.replace(/js$/, "ts")),
      sideEffects: false,
    })),
};

const { outputFiles } = await build({
  absWorkingDir: fileURLToPath(folder),
  entryPoints: ["../../../thread.ts"],
  bundle: true,
  platform: "node",
  target: "node20",
  format: "cjs",
  minifyWhitespace: true,
  plugins: [withoutEffects],
  logOverride: { "ignored-bare-import": "silent" },
  write: false,
});

writeWhole(
  fileURLToPath(new URL("thread-bundle.js", folder)),
  `export const threadCode = ${JSON.stringify(outputFiles[0].text)};\n`,
);
