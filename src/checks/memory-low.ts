import { allBots, type Check } from "../core/adapter-api.js";
import { safely } from "../util/guard.js";
import { afterFullCollections, type MemoryUse } from "../util/host/heap.js";

/** The share of a limit that is too much after two collections in a row, and after one. */
const HIGH = 0.8;
const CRITICAL = 0.9;
/** V8 gives memory back to the system late, so a container may well stay this full. */
const CONTAINER_HIGH = 0.92;

let watching = false;

/** The process is about to run out of memory. It then dies without running any code, so this is the last word. */
export function memoryLow(): Check {
  if (!watching) watch();
  watching = true;
  return {};
}

function watch(): void {
  let wasHigh = false;
  afterFullCollections((use) => {
    const share = use.used / use.limit;
    const isHigh = share >= (use.kind === "heap" ? HIGH : CONTAINER_HIGH);
    const isLow = isHigh && (wasHigh || (use.kind === "heap" && share >= CRITICAL));
    wasHigh = isHigh;
    // It is the process's trouble, so one bot speaks for all.
    if (isLow) safely(() => allBots()[0]?.warn("memory_low", messageFor(use)));
    return !isLow;
  });
}

function messageFor({ kind, used, limit }: MemoryUse): string {
  const figures = `${Math.round(used / 2 ** 20)} of its ${Math.round(limit / 2 ** 20)} MB`;
  const [what, more] =
    kind === "heap"
      ? [`The heap holds ${figures}`, "raise --max-old-space-size"]
      : [`The process holds ${figures}`, "raise the container's memory limit"];
  return (
    `${what} after a full collection, and the process dies at that limit. Look for a cache, list or session store ` +
    `that keeps something of each update; --heapsnapshot-near-heap-limit=1 shows it. If the bot needs that much, ${more}.`
  );
}
