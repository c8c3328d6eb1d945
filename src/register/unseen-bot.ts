import { sep } from "node:path";
import {
  type Framework,
  isSupported,
  SUPPORTED_VERSIONS,
  warnOfUnobserved,
} from "../adapters/shared/versions.js";
import { allBots } from "../core/adapter-api.js";
import { callAt } from "../telegram/calls.js";
import { onHttpRequest } from "../util/host/http-channels.js";
import { foldersInApp } from "./app.js";
import { manifestIn } from "./modules.js";
import { warnPreload } from "./warn.js";

/** What only a running bot does. Scripts and `gramscope doctor` make other calls, and tools make none. */
const SIGNS_OF_A_BOT = /^(?:getUpdates|answer|send|editMessage)/i;

/** JSR has grammY 2 under a name of its own. */
const OTHER_NAMES: Partial<Record<Framework, string[]>> = { grammy: ["@grammyjs/grammy"] };

/** Gives a hint when the process acts as a bot that the preload cannot see, as in a bundle. */
export function hintAtUnseenBot(): void {
  let done = false;
  const stop = onHttpRequest((path) => {
    if (done || !SIGNS_OF_A_BOT.test(callAt(path)?.method ?? "")) return;
    done = true;
    // Not now: on Node 20, a listener that leaves during an event makes the next one miss it.
    queueMicrotask(stop);
    if (allBots().length > 0) return;
    const unsupported = (Object.keys(SUPPORTED_VERSIONS) as Framework[]).find(hasUnsupportedCopy);
    if (unsupported) return warnOfUnobserved(unsupported);
    warnPreload(
      "this process calls the Bot API, but no bot was seen. A framework that is bundled into the app is out of " +
        "the preload's reach: call instrument(bot) in your code, or leave the framework out of the bundle.",
    );
  });
}

/** The preload patches files by their paths, so it never meets a version that is laid out differently. */
function hasUnsupportedCopy(framework: Framework): boolean {
  return [framework, ...(OTHER_NAMES[framework] ?? [])].some((name) => {
    const [folder] = foldersInApp(name);
    const version = folder && manifestIn(folder + sep)?.version;
    return typeof version === "string" && !isSupported(framework, version);
  });
}
