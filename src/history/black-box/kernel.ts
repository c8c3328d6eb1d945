import { existsSync, readFileSync, readlinkSync } from "node:fs";
import type { ProcessRecord } from "./layout.js";

// What Linux tells of processes. On another system, each of these gives nothing.

const CGROUPS = "/sys/fs/cgroup";

let own: { kernel: ProcessRecord["kernel"] } | undefined;

export function ownKernel(): ProcessRecord["kernel"] {
  own ??= {
    kernel: attempt(() => {
      const boot = readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim();
      const birth = birthOf(process.pid);
      return birth === undefined ? undefined : { boot, pids: readlinkSync("/proc/self/ns/pid"), birth };
    }),
  };
  return own.kernel;
}

/** When the process with this id began, in ticks since the boot. A zombie has died, and gives `dead`. */
export function birthOf(pid: number): string | undefined {
  const stat = attempt(() => readFileSync(`/proc/${pid}/stat`, "utf8"));
  // The name before these may hold spaces and brackets.
  const fields = stat?.slice(stat.lastIndexOf(")") + 2).split(" ");
  return fields?.[0] === "Z" ? "dead" : fields?.[19];
}

/** Where this process's cgroup counts the kills for lack of memory, and its count now. */
export function ownOom(): ProcessRecord["oom"] {
  const groups = attempt(() => readFileSync("/proc/self/cgroup", "utf8")) ?? "";
  const first = /^\d+:(?:[^:]*,)?memory(?:,[^:]*)?:(.*)$/m.exec(groups)?.[1];
  const second = /^0::(.*)$/m.exec(groups)?.[1];
  // A container may have its own group mounted as the root.
  const files =
    first === undefined
      ? [second, ""].map((group) => `${CGROUPS}${group}/memory.events`)
      : [first, ""].map((group) => `${CGROUPS}/memory${group}/memory.oom_control`);
  const file = files.find((one) => attempt(() => existsSync(one)));
  const kills = file === undefined ? undefined : oomKillsIn(file);
  return file === undefined || kills === undefined ? undefined : { file, kills };
}

export function oomKillsIn(file: string): number | undefined {
  const count = /^oom_kill (\d+)$/m.exec(attempt(() => readFileSync(file, "utf8")) ?? "")?.[1];
  return count === undefined ? undefined : Number(count);
}

function attempt<T>(read: () => T): T | undefined {
  try {
    return process.platform === "linux" ? read() : undefined;
  } catch {
    return undefined;
  }
}
