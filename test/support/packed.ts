import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { inject } from "vitest";
import { root, run } from "./child.js";

const { packages } = JSON.parse(readFileSync(join(root, "package-lock.json"), "utf8"));

export interface ProjectOptions {
  /** Packages to install. A bare name that the checkout has too gets the checkout's version. */
  install?: string[];
  /** A folder to copy into the project. */
  from?: string;
  /** Files to write, by path. */
  files?: Record<string, string>;
  /** Where gramscope comes from. The default is `npm pack` of the current build. */
  source?: string;
}

/** A user's project outside the checkout, with the packed gramscope installed. Call `remove` afterwards. */
export async function packedProject({ install = [], from, files = {}, source }: ProjectOptions = {}) {
  const dir = mkdtempSync(join(tmpdir(), "gramscope-"));
  const write = (path: string, text: string) => {
    mkdirSync(dirname(join(dir, path)), { recursive: true });
    writeFileSync(join(dir, path), text);
  };
  write("package.json", JSON.stringify({ private: true, type: "module" }));
  if (from) cpSync(from, dir, { recursive: true });
  for (const [path, text] of Object.entries(files)) write(path, text);

  const specs = [source ?? inject("tarball"), ...install.map(asLocked)];
  await run("npm", ["install", "--no-audit", "--no-fund", "--prefer-offline", ...specs], { cwd: dir });
  return { dir, write, remove: () => rmSync(dir, { recursive: true, force: true }) };
}

function asLocked(spec: string) {
  const locked = packages[`node_modules/${spec}`];
  return locked ? `${spec}@${locked.version}` : spec;
}
