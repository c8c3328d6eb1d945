import { cleanName } from "../../../core/names.js";
import type { Place } from "../../shared/places.js";
import { observedList } from "../observed.js";
import type { Scan } from "../plugins.js";
import type { MiddlewareObject } from "../types.js";

interface Command extends MiddlewareObject {
  /** In the default language, so that a translation is counted with its command. */
  readonly name: string | RegExp;
  readonly prefix: string;
  /** Private: each scope's options and middleware. The constructor's handler has no public seam. */
  readonly _scopeHandlers?: Map<unknown, [options: unknown, middleware: unknown[]]>;
  /** Private: true until what is in `_scopeHandlers` has been folded into a composer. */
  readonly _cachedComposerInvalidated?: boolean;
}

interface CommandGroup extends MiddlewareObject {
  readonly commands: readonly Command[];
}

const observedLists = new WeakSet<unknown[]>();

/** Takes a CommandGroup, or a Command that is installed by itself. */
export function commandScanner(plugin: MiddlewareObject): Scan | undefined {
  const commands = (): readonly Command[] =>
    (plugin as Partial<CommandGroup>).commands ?? [plugin as Command];
  if (!commands().every((command) => command._scopeHandlers instanceof Map)) return undefined;

  return (place) => {
    for (const command of commands()) {
      if (command._cachedComposerInvalidated) observeCommand(command, place());
    }
  };
}

function observeCommand({ name, prefix, _scopeHandlers }: Command, place: Place): void {
  const trigger = {
    kind: "command",
    name: () => cleanName(`command:${prefix === "/" ? "" : prefix}${name}`),
  };
  for (const entry of _scopeHandlers?.values() ?? []) {
    if (observedLists.has(entry[1])) continue;
    entry[1] = observedList(entry[1], { ...place, trigger });
    observedLists.add(entry[1]);
  }
}
