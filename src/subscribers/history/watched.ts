import { isAbsolute, relative, resolve, sep } from "node:path";

/** What pm2 leaves unwatched, unless `ignore_watch` replaces it. */
const IGNORED_BY_DEFAULT = /(?:^|[\\/])\.|node_modules/;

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
