import { read } from "../values.js";

/** Cloudflare Workers, where a timer dies with its request and a bot is often made anew for each. */
export const onWorkers = read(read(globalThis, "navigator"), "userAgent") === "Cloudflare-Workers";

/** Node itself. The other hosts give a version of Node too. */
export const onNode =
  !onWorkers &&
  ["bun", "deno"].every((host) => read(read(read(globalThis, "process"), "versions"), host) === undefined);

/** A Worker's global scope has no clock, and may neither publish on a channel nor start a timer. */
export function atGlobalScope(): boolean {
  return onWorkers && Date.now() === 0;
}
