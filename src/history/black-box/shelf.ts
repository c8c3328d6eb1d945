import { fstatSync, readdirSync, readFileSync, renameSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { type BoxContents, parseBox } from "./layout.js";
import { isLiving, LONGEST_SILENCE } from "./liveness.js";

// The folder of all boxes. A box is `<instance>.box`, and `<instance>.<heir>.box` while another process moves it
// into the store.

const NAME = /^(\w+)(?:\.(\w+))?\.box$/;

export interface FoundBox extends BoxContents {
  readonly file: string;
  readonly living: boolean;
  /** The instance that has taken it. */
  readonly heir: string | undefined;
}

export function shelfOf(folder: string): string {
  return join(folder, "running");
}

export function boxFile(folder: string, instance: string): string {
  return join(shelfOf(folder), `${instance}.box`);
}

/** Whether `file` is still the one that `descriptor` has open. */
export function isAt(file: string, descriptor: number): boolean {
  const found = statSync(file, { bigint: true, throwIfNoEntry: false });
  return found?.ino === fstatSync(descriptor, { bigint: true }).ino;
}

/** The boxes that can be read. */
export function readBoxes(folder: string): FoundBox[] {
  return filesOn(folder).flatMap(({ file, heir, inode }) => {
    const first = readBox(file);
    // Its process may have been writing just then.
    const box = first?.torn ? readBox(file) : first;
    return box ? { ...box, file, heir, living: heir === undefined && isLiving(box, inode) } : [];
  });
}

export function readBox(file: string): BoxContents | undefined {
  const bytes = unlessGone(() => readFileSync(file));
  return bytes && parseBox(bytes);
}

export function shelfBytes(folder: string): number {
  return filesOn(folder).reduce((sum, { bytes }) => sum + bytes, 0);
}

/** Takes the boxes of the dead for `heir`, whose own box must exist. Of all who try at once, one gets each. */
export function takeDeadBoxes(folder: string, heir: string): FoundBox[] {
  const boxes = readBoxes(folder);
  const isTaken = (box: FoundBox): boolean =>
    box.heir === heir || boxes.some(({ living, process }) => living && process.instance === box.heir);
  return boxes
    .filter((box) => !box.living && !isTaken(box) && box.process.instance !== heir)
    .flatMap((box) => {
      const file = boxFile(folder, `${box.process.instance}.${heir}`);
      return (
        unlessGone(() => {
          renameSync(box.file, file);
          return { ...box, file, heir };
        }) ?? []
      );
    });
}

/** A power cut can leave a box with nothing in it. */
export function removeEmptyBoxes(folder: string): void {
  for (const { file, bytes, changed } of filesOn(folder))
    if (bytes === 0 && Date.now() - changed > LONGEST_SILENCE) rmSync(file, { force: true });
}

interface BoxFile {
  readonly file: string;
  readonly heir: string | undefined;
  readonly inode: string;
  readonly bytes: number;
  readonly changed: number;
}

function filesOn(folder: string): BoxFile[] {
  const shelf = shelfOf(folder);
  return (unlessGone(() => readdirSync(shelf)) ?? []).flatMap((name) => {
    const match = NAME.exec(name);
    const file = join(shelf, name);
    const stats = match && statSync(file, { bigint: true, throwIfNoEntry: false });
    if (!match || !stats) return [];
    const { ino, size, mtimeMs } = stats;
    return { file, heir: match[2], inode: String(ino), bytes: Number(size), changed: Number(mtimeMs) };
  });
}

/** A sibling may move or remove any of these files at any moment. */
function unlessGone<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return undefined;
    throw error;
  }
}
