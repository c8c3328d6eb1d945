import { COMMIT } from "../commit.js";
import { unquote } from "../text.js";
import { asString, read } from "../values.js";
import { projectRoot, wouldPrompt } from "./project.js";

/** Which code is running. */
export interface Release {
  readonly name: string;
  /** A package's `version` may stay the same over many deployments. Anything else is `exact`. */
  readonly kind: "exact" | "version";
}

/** Ours, and then those in which hosts give the commit that they deployed. */
const VARIABLES = [
  "GRAMSCOPE_RELEASE",
  "HEROKU_BUILD_COMMIT",
  "HEROKU_SLUG_COMMIT",
  "RAILWAY_GIT_COMMIT_SHA",
  "RENDER_GIT_COMMIT",
  "VERCEL_GIT_COMMIT_SHA",
  "KOYEB_GIT_SHA",
  "SOURCE_COMMIT",
  "SENTRY_RELEASE",
];

/** The release that the environment names, else the project's git commit, else its version. It runs no program. */
export function findRelease(): Release | undefined {
  const root = projectRoot();
  const exact = attempt(fromVariables) ?? attempt(() => root && commitAbove(root));
  if (exact) return { name: exact, kind: "exact" };
  const version = attempt(
    () => root && asString(read(JSON.parse(textOf(root, "package.json") ?? ""), "version")),
  );
  return version ? { name: version, kind: "version" } : undefined;
}

function fromVariables(): string | undefined {
  if (wouldPrompt("env")) return undefined;
  // Some hosts set SOURCE_COMMIT to "HEAD" where they know no commit.
  return VARIABLES.map((name) => unquote(process.env[name] ?? "")).find(
    (value) => value !== "" && value !== "HEAD",
  );
}

function commitAbove(folder: string): string | undefined {
  const { dirname, resolve } = process.getBuiltinModule("node:path");
  // In a worktree or a submodule, `.git` is a file that names the folder.
  const git = resolve(folder, textOf(folder, ".git")?.replace(/^gitdir: /, "") ?? ".git");
  const head = textOf(git, "HEAD");
  if (head === undefined) return dirname(folder) === folder ? undefined : commitAbove(dirname(folder));
  const branch = /^ref: (.+)/.exec(head)?.[1];
  const commit = branch ? commitOfBranch(resolve(git, textOf(git, "commondir") ?? "."), branch) : head;
  return commit !== undefined && COMMIT.test(commit) ? commit : undefined;
}

function commitOfBranch(git: string, branch: string): string | undefined {
  const isItsLine = (line: string): boolean => line.endsWith(` ${branch}`);
  return textOf(git, branch) ?? textOf(git, "packed-refs")?.split(/\r?\n/).find(isItsLine)?.split(" ")[0];
}

function textOf(folder: string, file: string): string | undefined {
  const path = process.getBuiltinModule("node:path").join(folder, file);
  // `trim` also takes off a byte order mark.
  return attempt(() => process.getBuiltinModule("node:fs").readFileSync(path, "utf8").trim());
}

/** A file may be missing, and a host may have no files or no variables. */
function attempt(find: () => string | undefined): string | undefined {
  try {
    return find() || undefined;
  } catch {
    return undefined;
  }
}
