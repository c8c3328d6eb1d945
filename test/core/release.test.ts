import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { hostname, tmpdir } from "node:os";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import { pathToFileURL } from "node:url";
import { bots, createPublisher, subscribe } from "gramscope";
import { reportErrors } from "gramscope/errors";
import { logs } from "gramscope/logs";
import { prometheus } from "gramscope/prometheus";
import { Registry } from "prom-client";
import { describe, expect, onTestFinished, test } from "vitest";
import { root, run } from "../support/child.js";
import { anUpdate, TOKEN } from "./support.js";

function project() {
  const top = mkdtempSync(join(tmpdir(), "gramscope-release-"));
  onTestFinished(() => rmSync(top, { recursive: true }));
  const folder = join(top, "repository/bot");
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "package.json"), '\ufeff{ "version": "1.4.0" }');
  const entry = JSON.stringify(pathToFileURL(join(root, "dist/index.js")).href);
  writeFileSync(
    join(folder, "main.mjs"),
    `console.log(JSON.stringify((await import(${entry})).releaseOf("shop")));`,
  );
  const identity = [
    "-c",
    "user.name=Test",
    "-c",
    "user.email=test@example.org",
    "-c",
    "commit.gpgsign=false",
  ];
  return {
    top,
    git: async (...args) => (await run("git", [...identity, ...args], { cwd: join(folder, "..") })).trim(),
    release: async (env = {}, at = folder) =>
      JSON.parse(await run(process.execPath, [join(at, "main.mjs")], { env })),
  };
}

describe("a process's release", () => {
  test.each([
    [{}, { name: "1.4.0", kind: "version" }],
    [
      { SOURCE_COMMIT: "HEAD", RENDER_GIT_COMMIT: "" },
      { name: "1.4.0", kind: "version" },
    ],
    [
      { RAILWAY_GIT_COMMIT_SHA: "abc", SENTRY_RELEASE: "x" },
      { name: "abc", kind: "exact" },
    ],
    [
      { GRAMSCOPE_RELEASE: '"v2\nb"', RAILWAY_GIT_COMMIT_SHA: "abc" },
      { name: "v2\\nb", kind: "exact" },
    ],
  ])("with %o", async (env, release) => {
    expect(await project().release(env)).toEqual(release);
  });

  test("is git's commit: on a branch, packed, in a worktree and detached", async () => {
    const { top, git, release } = project();
    await git("init");
    expect(await release()).toMatchObject({ kind: "version" });
    await git("add", ".");
    await git("commit", "-m", "First");
    const commit = { name: await git("rev-parse", "HEAD"), kind: "exact" };
    expect(await release()).toEqual(commit);
    await git("pack-refs", "--all");
    expect(await release()).toEqual(commit);
    await git("worktree", "add", "../other");
    expect(await release({}, join(top, "other/bot"))).toEqual(commit);
    await git("checkout", "--detach");
    expect(await release()).toEqual(commit);
  });
});

test("a bot's own release is in its status, lines, reports and metrics", async () => {
  const stream = new PassThrough({ encoding: "utf8" });
  const registry = new Registry();
  const reports = [];
  const outputs = [
    logs({ stream, level: "error" }),
    prometheus({ registry }),
    reportErrors((one) => reports.push(one)),
  ];
  onTestFinished(subscribe(outputs, { bot: "released" }));
  const publisher = createPublisher({ token: TOKEN, name: "released", release: "v7" });
  await publisher.update(anUpdate(1), () => Promise.reject(new Error("no"))).catch(() => {});

  expect(bots()).toContainEqual(
    expect.objectContaining({ bot: "released", release: "v7", releaseKind: "exact" }),
  );
  expect(JSON.parse(stream.read())).toMatchObject({ release: "v7", pid: process.pid, hostname: hostname() });
  expect(reports).toMatchObject([{ release: "v7", tags: { "telegram.release": "v7" } }]);
  expect(await registry.metrics()).toMatch(/_release_info\{bot="released",release="v7"\} 1/);
});
