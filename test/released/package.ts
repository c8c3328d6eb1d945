import { mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll } from "vitest";
import { root, run } from "../support/child.js";

/** Unpacks the build of 0.2.0 for a file's tests, and returns its folder. It finds its peers in the checkout. */
export function releasedPackage(): string {
  const dir = mkdtempSync(join(tmpdir(), "gramscope-0.2.0-"));
  beforeAll(async () => {
    await run("tar", ["-xzf", join(root, "test/released/0.2.0/package.tar.gz"), "-C", dir]);
    symlinkSync(join(root, "node_modules"), join(dir, "node_modules"));
  });
  afterAll(() => rmSync(dir, { recursive: true }));
  return dir;
}
