import { createHash } from "node:crypto";
import { lstatSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/** The checksums of what the last run wrote, as `sha256sum` lists them. They tell our files from the user's. */
const RECORD = ".gramscope.sum";

type Action = "wrote" | "unchanged" | "kept";

const checksum = (content: string | Buffer): string => createHash("sha256").update(content).digest("hex");

/** Writes `files` into `folder`. If that would lose somebody's work, it writes nothing, unless forced. */
export function writeFiles(
  folder: string,
  files: ReadonlyMap<string, string>,
  force: boolean,
): { name: string; action: Action }[] {
  if (statSync(folder, { throwIfNoEntry: false })?.isDirectory() === false) {
    throw new Error(`--out must be a folder, but ${folder} is a file.`);
  }
  const recorded = readRecord(join(folder, RECORD));
  const plan = Array.from(files, ([name, text]) => {
    const action = choose(join(folder, name), checksum(text), recorded.get(name));
    return { name, text, action: force && action !== "unchanged" ? "wrote" : action } as const;
  });
  const inTheWay = plan.filter(({ action }) => action === undefined).map(({ name }) => name);
  if (inTheWay.length > 0) {
    throw new Error(
      `nothing was written, because that would replace your own work in ${folder}: ${inTheWay.join(", ")}. ` +
        "Choose another folder, or pass --force.",
    );
  }

  mkdirSync(folder, { recursive: true });
  for (const { name, text, action } of plan) if (action === "wrote") replace(join(folder, name), text);
  replace(join(folder, RECORD), plan.map(({ name, text }) => `${checksum(text)}  ${name}\n`).join(""));
  return plan.map(({ name, action = "kept" }) => ({ name, action }));
}

/** What to do at `path`, given the checksums of the new text and of what was last written there. */
function choose(path: string, wanted: string, recorded: string | undefined): Action | undefined {
  const entry = lstatSync(path, { throwIfNoEntry: false });
  if (entry === undefined) return "wrote";
  if (entry.isDirectory()) throw new Error(`nothing was written, because ${path} is a folder.`);
  if (!entry.isFile()) return undefined;
  const found = checksum(readFileSync(path));
  if (found === wanted) return "unchanged";
  if (found === recorded) return "wrote";
  // The user has edited it, and we have nothing new to put there.
  return wanted === recorded ? "kept" : undefined;
}

function readRecord(path: string): Map<string | undefined, string | undefined> {
  const text = statSync(path, { throwIfNoEntry: false }) ? readFileSync(path, "utf8") : "";
  return new Map(Array.from(text.matchAll(/^(\w{64}) {2}(.+)$/gm), ([, sum, name]) => [name, sum]));
}

// Writing through a link would change a file somewhere else.
function replace(path: string, text: string): void {
  if (lstatSync(path, { throwIfNoEntry: false })?.isFile() === false) rmSync(path);
  writeFileSync(path, text);
}
