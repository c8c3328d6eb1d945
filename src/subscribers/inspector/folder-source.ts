import type { Folder } from "../../history/folder.js";
import { projectRoot, rootAbove } from "../../util/host/project.js";
import type { InspectorOptions } from "./options.js";
import { restricted } from "./restricted.js";
import { type Source, USUAL_SLOW_AFTER } from "./source.js";

/** The history in the folder at `path`, for a process that runs no bot. */
export function folderSource(
  folder: Folder,
  path: string,
  { includeContent = false, readOnly = false }: InspectorOptions,
): Source {
  return {
    history: restricted(folder, { includeContent }),
    folder: path,
    writable: readOnly ? undefined : folder,
    // The folder may lie in the bot's project, or the command may be run from there.
    roots: [rootAbove(path), projectRoot() ?? []].flat(),
    since: Date.now(),
    includeContent,
    slowAfter: USUAL_SLOW_AFTER,
    maxBytes: undefined,
    collectorBytes: () => 0,
    bots: () => [],
  };
}
