import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestProject } from "vitest/node";

/** Packs the current build once, for every `packedProject` of the run. */
export default function setup(project: TestProject) {
  const dir = mkdtempSync(join(tmpdir(), "gramscope-packed-"));
  const args = ["pack", "--ignore-scripts", "--json", "--pack-destination", dir];
  const [{ filename }] = JSON.parse(
    execFileSync("npm", args, { cwd: project.config.root, encoding: "utf8" }),
  );
  project.provide("tarball", join(dir, filename));
  return () => rmSync(dir, { recursive: true });
}
