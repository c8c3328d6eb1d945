import { isObject } from "../util/values.js";

/** What pm2 starts in place of the app's script, in cluster and in fork mode. */
const WRAPPER = /[\\/]ProcessContainer(?:Fork)?(?:Bun)?\.js$/;

/** The app's own child processes inherit pm2's variables, so those alone prove nothing. */
const isWrapped = (): boolean => WRAPPER.test(process.argv[1] ?? "");

/**
 * In cluster mode, a process starts with the daemon's variables, and the app's own come as JSON. pm2's
 * wrapper sets them, but only after a preload has run. This sets them to the same values, sooner.
 */
export function adoptPm2Variables(env: NodeJS.ProcessEnv): void {
  if (!isWrapped() || env.pm2_env === undefined) return;
  for (const [name, value] of Object.entries(JSON.parse(env.pm2_env))) {
    if (!isObject(value)) env[name] = String(value);
  }
}

/** The app's script and folder. Node knows only the wrapper, and in cluster mode the daemon's folder. */
export function pm2App(): { script: string | undefined; folder: string | undefined } | undefined {
  return isWrapped() ? { script: process.env.pm_exec_path, folder: process.env.pm_cwd } : undefined;
}
