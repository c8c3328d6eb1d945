import { cleanName } from "../../../redaction/clean-name.js";
import { commandGate } from "../../shared/gates.js";
import { type RegistrationSite, type Wrap, wrapEach } from "../../shared/registration.js";
import { currentRoster } from "../../shared/roster.js";
import type { MiddlewareObject } from "../types.js";
import type { Scan } from "./scan.js";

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

const wrappedLists = new WeakSet<unknown[]>();

/** Takes a CommandGroup, or a Command that is installed by itself. */
export function commandScanner(plugin: MiddlewareObject, wrap: Wrap): Scan | undefined {
  const commands = (): readonly Command[] =>
    (plugin as Partial<CommandGroup>).commands ?? [plugin as Command];
  if (!commands().every((command) => command._scopeHandlers instanceof Map)) return undefined;

  return (site) => {
    for (const command of commands()) {
      if (command._cachedComposerInvalidated) observeCommand(command, site(), wrap);
    }
  };
}

function observeCommand({ name, prefix, _scopeHandlers }: Command, site: RegistrationSite, wrap: Wrap): void {
  const trigger = {
    kind: "command",
    name: () => cleanName(`command:${prefix === "/" ? "" : prefix}${name}`),
  };
  for (const entry of _scopeHandlers?.values() ?? []) {
    if (wrappedLists.has(entry[1])) continue;
    const observed = (): unknown[] => wrapEach(entry[1], { ...site, trigger }, wrap);
    const roster = currentRoster()?.behind(commandGate(prefix === "/" ? name : []));
    entry[1] = roster ? roster.collect(observed) : observed();
    wrappedLists.add(entry[1]);
  }
}
