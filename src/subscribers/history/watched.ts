import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { isAbsolute, join, relative, resolve, sep } from "node:path";

/** What pm2 leaves unwatched, unless `ignore_watch` replaces it. */
const IGNORED_BY_DEFAULT = /(?:^|[\\/])\.|node_modules/;
const LOG_TAIL = 16_384;

/** Whether pm2 would restart the app at each write to the folder. Where a pattern might cover it, it says no. */
export function isWatchedByPm2(folder: string, env: NodeJS.ProcessEnv): boolean {
  // In cluster mode the settings are still JSON while a preload runs.
  const { pm_cwd: home, watch, ignore_watch: ignore } = env.pm2_env ? JSON.parse(env.pm2_env) : env;
  const watched = listOf(watch).filter((one) => one !== "false");
  if (
    typeof home !== "string" ||
    !watched.some((one) => isWithin(folder, resolve(home, one === "true" ? "" : one)))
  )
    return false;
  const path = relative(home, folder);
  if (ignore === undefined) return !IGNORED_BY_DEFAULT.test(path);
  const mayCover = (pattern: string): boolean =>
    /\.\*|\\\.|\*\.(?:db|box)/.test(pattern) || path.split(sep).some((name) => pattern.includes(name));
  return !listOf(ignore).some(mayCover);
}

/** In fork mode, pm2 7 keeps a list such as `ignore_watch` from the app. Its log says why it started this process. */
export function wasRestartedByPm2For(folder: string, env: NodeJS.ProcessEnv): boolean {
  const { PM2_HOME, pm_cwd: home, name, pm_id: id } = env;
  if (!PM2_HOME || home === undefined) return false;
  const log = tailOf(join(PM2_HOME, "pm2.log"));
  const change = [...log.matchAll(/Change detected on path (.+) for app (.+) - restarting/g)].findLast(
    (match) => match[2] === name,
  );
  if (change?.[1] === undefined || !isWithin(resolve(home, change[1]), folder)) return false;
  // After a second start, the settings may have been mended.
  return log.slice(change.index).split(`App [${name}:${id}] starting`).length <= 2;
}

function tailOf(file: string): string {
  try {
    const descriptor = openSync(file, "r");
    const tail = Buffer.alloc(LOG_TAIL);
    const length = readSync(
      descriptor,
      tail,
      0,
      LOG_TAIL,
      Math.max(0, fstatSync(descriptor).size - LOG_TAIL),
    );
    closeSync(descriptor);
    return tail.toString("utf8", 0, length);
  } catch {
    return "";
  }
}

/** pm2 passes a list on with commas. */
function listOf(setting: unknown): string[] {
  return String(setting ?? "")
    .split(",")
    .filter(Boolean);
}

function isWithin(path: string, folder: string): boolean {
  const way = relative(folder, path);
  return way.split(sep)[0] !== ".." && !isAbsolute(way);
}
