// Builds dist/ from nothing, so that no file of a deleted module gets packed.
import { execSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { posix } from "node:path";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";

// npm 10 runs this even for `npm pack --ignore-scripts`, which asks for the build as it is.
if (process.env.npm_command === "pack" && process.env.npm_config_ignore_scripts === "true") process.exit();

const root = fileURLToPath(new URL("..", import.meta.url));
process.chdir(root);

const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
const entries = Object.values(exports).flatMap((target) => target.default?.slice("./dist/".length) ?? []);
/** These need ES modules: the preload patches them, and Vitest is one. */
const ESM_ONLY = ["register.js", "testing/vitest.js"];
/** Each only imports a module of its folder, which finds the package's other files from there. */
const LAUNCHERS = { "register.js": "register/main.js", "cli.js": "cli/main.js" };

const sourceOf = (file) => `src/${file.replace(/\.js$/, ".ts")}`;
const common = {
  absWorkingDir: root,
  platform: "node",
  target: "node20",
  sourcemap: true,
  sourcesContent: false,
};

/** A few files load much faster than one for each module, which counts at a serverless host's cold start. */
function buildModules() {
  const { metafile } = buildSync({
    ...common,
    entryPoints: [...entries.filter((file) => !(file in LAUNCHERS)), ...Object.values(LAUNCHERS)].map(
      sourceOf,
    ),
    outbase: "src",
    outdir: "dist",
    format: "esm",
    bundle: true,
    splitting: true,
    // adapters/shared/naming.ts knows our own frames by this name.
    chunkNames: "chunks/gramscope-[hash]",
    packages: "external",
    external: ["#peers/*"],
    metafile: true,
  });
  buildSync({ ...common, entryPoints: Object.keys(LAUNCHERS).map(sourceOf), outdir: "dist", format: "esm" });
  return metafile.outputs;
}

/** For a loader that cannot `require` an ES module, such as Jest's. Node's own gets the ES modules. */
function buildCommonJs(outputs) {
  const needed = new Set(entries.filter((file) => !ESM_ONLY.includes(file)).map((file) => `dist/${file}`));
  for (const file of needed) {
    for (const { path, external } of outputs[file].imports) if (!external) needed.add(path);
  }
  const relative = (from, to) => posix.relative(posix.dirname(from), to);
  buildSync({
    ...common,
    entryPoints: [...needed],
    outbase: "dist",
    outdir: "dist/cjs",
    format: "cjs",
    supported: { "dynamic-import": false },
  });
  // The folder is a package of its own, in which the root's "imports" do not hold.
  for (const file of Array.from(needed, (one) => one.replace("dist/", "dist/cjs/"))) {
    const toPath = (_, peer) => `"${relative(file, `peers/${peer}.cjs`)}"`;
    writeFileSync(file, readFileSync(file, "utf8").replace(/"#peers\/(.+?)"/g, toPath));
  }
  for (const file of ESM_ONLY) {
    writeFileSync(
      `dist/cjs/${file}`,
      `module.exports = require("${relative(`dist/cjs/${file}`, `dist/${file}`)}");\n`,
    );
  }
  writeFileSync("dist/cjs/package.json", '{ "type": "commonjs" }\n');
}

rmSync("dist", { recursive: true, force: true });
await import("./build-schema.js");
// Output goes to stderr because `npm pack --json` owns stdout.
execSync("tsc --emitDeclarationOnly --declarationMap false --outDir dist/cjs", { stdio: ["ignore", 2, 2] });
execSync("tsc --emitDeclarationOnly --noCheck", { stdio: ["ignore", 2, 2] });
await import("./build-page.js");
await import("./build-thread.js");
buildCommonJs(buildModules());
