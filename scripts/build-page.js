// Bundles the inspector's page into one ES module of strings, which its server imports like any other.
// The module goes beside its declaration in src/, from where the tests and the build take it.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { writeWhole } from "./write-whole.js";

const root = fileURLToPath(new URL("..", import.meta.url));
const INSPECTOR = "subscribers/inspector";
const page = join(root, "src", INSPECTOR, "page");

const { outputFiles, metafile } = await build({
  absWorkingDir: root,
  entryPoints: [join(page, "main.tsx"), join(page, "styles/index.css")],
  bundle: true,
  minify: true,
  format: "iife",
  target: ["chrome111", "firefox121", "safari16.4"],
  legalComments: "none",
  outdir: "unwritten",
  write: false,
  metafile: true,
});

const outputOf = (extension) => outputFiles.find(({ path }) => path.endsWith(extension)).text;
const hashOf = (text) => `sha256-${createHash("sha256").update(text).digest("base64")}`;

/** The licence of each package that went into the bundle. */
function licences() {
  const folders = Object.keys(metafile.inputs).flatMap(
    (path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? [],
  );
  const read = (folder, file) => readFileSync(join(root, folder, file), "utf8");
  return [...new Set(folders)]
    .map((folder) => {
      const { name, version } = JSON.parse(read(folder, "package.json"));
      return `${name} ${version}\n\n${read(folder, "LICENSE").replaceAll("\r", "").trim()}\n`;
    })
    .join("\n\n");
}

const script = outputOf(".js");
const style = outputOf(".css");
const notices = licences();
const icon = encodeURIComponent(readFileSync(join(page, "icon.svg"), "utf8").replace(/\s+/g, " "));
// The licences stand in the page itself, so that they go wherever a bundler takes it.
const html = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1, viewport-fit=cover">
<meta name="color-scheme" content="light dark">
<title>gramscope inspector</title>
<link rel="icon" href="data:image/svg+xml,${icon}">
<style>${style}</style>
<body>
<noscript>The inspector needs JavaScript.</noscript>
<div id="app"></div>
<script>${script}</script>
<!--
This page includes these libraries.

${notices}-->
</html>
`;

const exported = Object.entries({ html, scriptHash: hashOf(script), styleHash: hashOf(style) });
const source = exported.map(([name, text]) => `export const ${name} = ${JSON.stringify(text)};\n`).join("");
writeWhole(join(root, "src", INSPECTOR, "http/page-bundle.js"), source);
writeWhole(join(root, "dist", INSPECTOR, "THIRD-PARTY-LICENSES.txt"), notices);
