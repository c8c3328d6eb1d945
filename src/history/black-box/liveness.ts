import { hostname } from "node:os";
import { read } from "../../util/values.js";
import { birthOf, ownKernel } from "./kernel.js";
import { BEAT, type BoxContents, lastSign, type ProcessRecord } from "./layout.js";

/** Milliseconds without a write from either of its threads, after which a process that we cannot see is dead. */
export const LONGEST_SILENCE = 10_000;
/** The same for what looks like our own forerunner in a restarted container. */
const FORERUNNER_SILENCE = 4 * BEAT;

/** Whether the process of a box still exists, frozen or not. `inode` is that of the file as it was found. */
export function isLiving(box: BoxContents, inode: string): boolean {
  const { pid, host, kernel } = box.process;
  // Nobody writes to a copy.
  if (inode !== box.process.inode || box.pulse?.exit) return false;
  const silence = Date.now() - lastSign(box);
  const ours = ownKernel();
  if (!kernel || !ours) return silence < LONGEST_SILENCE && (host !== hostname() || exists(pid));
  if (kernel.boot !== ours.boot) return false;
  if (kernel.pids !== ours.pids) {
    const isForerunner = host === hostname() && pid === process.pid && lastSign(box) < performance.timeOrigin;
    return silence < (isForerunner ? FORERUNNER_SILENCE : LONGEST_SILENCE);
  }
  const birth = birthOf(pid);
  // With `hidepid`, another user's process exists and has no birth to read.
  return birth === undefined ? exists(pid) && silence < LONGEST_SILENCE : birth === kernel.birth;
}

/** Whether its ids and paths mean the same to us. */
export function isNeighbour({ kernel }: ProcessRecord): boolean {
  const ours = ownKernel();
  return ours !== undefined && kernel?.boot === ours.boot && kernel.pids === ours.pids;
}

function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return read(error, "code") === "EPERM";
  }
}
