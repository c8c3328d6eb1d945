import { chmodSync, existsSync, mkdirSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { read } from "../../../util/values.js";

/** No watcher restarts a bot over this extension. */
export const FILE = "history.db";
/** The subfolder of the black boxes. */
const BOXES = "running";

const isOurs = (name: string): boolean =>
  name.startsWith(FILE) || [BOXES, ".gitignore", "lost+found"].includes(name);

/** Makes the folder and an empty file, for their owner alone. SQLite gives its other files that file's mode. */
export function makeFolder(folder: string): void {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  if (existsSync(join(folder, FILE)) && existsSync(join(folder, ".gitignore"))) return;
  // A folder that also holds other things keeps its mode, and its place in git.
  const isOwn = readdirSync(folder).every(isOurs);
  const { mode, uid } = statSync(folder);
  if (isOwn && uid === process.getuid?.()) chmodSync(folder, mode & 0o700);
  create(join(folder, ".gitignore"), isOwn ? "*\n" : `/${FILE}*\n/${BOXES}/\n`);
  create(join(folder, FILE), "");
}

/** It never opens a file that is there: closing that would drop this process's locks on it. */
function create(path: string, text: string): void {
  try {
    writeFileSync(path, text, { flag: "wx", mode: 0o600 });
  } catch (error) {
    if (read(error, "code") !== "EEXIST") throw error;
  }
}

export function hasBoxes(folder: string): boolean {
  return existsSync(join(folder, BOXES));
}

export function sizeOf(path: string): number {
  return statSync(path, { throwIfNoEntry: false })?.size ?? 0;
}

export function sizeOfFolder(folder: string): number {
  const boxes = join(folder, BOXES);
  const paths = [
    ...[FILE, `${FILE}-wal`, `${FILE}-shm`, ".gitignore"].map((name) => join(folder, name)),
    ...(existsSync(boxes) ? readdirSync(boxes) : []).map((name) => join(boxes, name)),
  ];
  return paths.reduce((sum, path) => sum + sizeOf(path), 0);
}
