import { onCollected } from "./memory.js";
import { onNode } from "./runtime.js";

const MB = 2 ** 20;

/** V8 finalizes only after a full collection, and this costs the small ones nothing. */
const runOnceCollected = onCollected<() => void>((task) => task());

/** Bytes in use, and those at which the process dies. */
export interface MemoryUse {
  readonly kind: "heap" | "container";
  readonly used: number;
  readonly limit: number;
}

/**
 * Tells what is in use after each full collection, when none of it is garbage, until `listener` returns false.
 * It is told of whichever limit is nearer. Other runtimes than Node give no such figures.
 */
export function afterFullCollections(listener: (use: MemoryUse) => boolean): void {
  if (!onNode) return;
  runOnceCollected({}, () => listener(nearestLimit()) && afterFullCollections(listener));
}

/** Only for Node. */
export function nearestLimit(): MemoryUse {
  const v8 = process.getBuiltinModule("node:v8");
  const used = v8
    .getHeapSpaceStatistics()
    .filter(({ space_name }) => !space_name.startsWith("new_"))
    .reduce((sum, space) => sum + space.space_used_size, 0);
  const heap = { kind: "heap", used, limit: oldSpaceLimit(v8.getHeapStatistics().heap_size_limit) } as const;
  const container = {
    kind: "container",
    used: process.memoryUsage.rss(),
    limit: process.constrainedMemory() || Infinity,
  } as const;
  return container.used / container.limit > heap.used / heap.limit ? container : heap;
}

/** V8's own figure also counts the room for young objects, which what is kept can never use. */
function oldSpaceLimit(whole: number): number {
  const flags = `${process.env.NODE_OPTIONS} ${process.execArgv.join(" ")}`;
  const given = Number([...flags.matchAll(/--max[-_]old[-_]space[-_]size[= ](\d+)/g)].at(-1)?.[1]) * MB;
  if (given < whole) return given;
  const young = (Number.parseInt(process.versions.v8, 10) >= 13 ? 192 : 48) * MB;
  return Math.max(whole - young, whole / 2);
}
