import { read } from "../../util/values.js";
import { bySource, UNKNOWN_LINE } from "../shared/naming.js";
import { rosterOf } from "../shared/roster.js";
import { declareMiddleware, declareScene, type Step, wrapStep } from "../shared/steps.js";
import type { Composer, Entry } from "./types.js";

// A composer keeps its chain as a list of entries, and `extend` copies their functions from list to
// list. Only an entry's function is ever replaced, so GramIO still reads the same types and names.

/** Functions that need nothing more: each has its events, or is GramIO's own code around those that do. */
const settled = new WeakSet<object>();
const takenUnseen = new WeakSet<object>();

export function settle(fn: Step): Step {
  settled.add(fn);
  return fn;
}

export function entriesOf(composer: Composer): readonly Entry[] {
  return composer["~"]?.middlewares ?? [];
}

/** Whether the plugin of this name takes the updates of a user who is in a scene, or has been asked something. */
export function runsScenes(plugin: string): boolean {
  return /^@gramio\/(?:prompt$|scenes(?:$|\[))/.test(plugin);
}

/** Makes a middleware span of an entry. A `container` may hold handlers that we cannot see. */
export function observeEntry(entry: Entry, name: string, container = false, subject?: object): void {
  const { fn } = entry;
  // Without a subject, it was registered out of our sight.
  const step = declareMiddleware(subject ?? fn, name, container, subject ? undefined : UNKNOWN_LINE);
  const span = wrapStep(step, fn);
  const kinds = entry.type === "derive" ? kindsOf(entry) : undefined;
  entry.fn = settle(
    kinds === undefined
      ? span
      : (context, next) => (kinds.includes(read(context, "updateType") as string) ? span : fn)(context, next),
  );
}

/**
 * Observes what it can of the entries that were registered out of our sight. Returns false if the bot's
 * own code, not a plugin, is left without names.
 */
export function instrumentEntries(composer: Composer): boolean {
  let complete = true;
  for (const entry of entriesOf(composer)) {
    if (settled.has(entry.fn) || entry.type === "decorate") continue;
    // GramIO takes a plugin's entries out of the local scope as it installs them.
    const ofPlugin = entry.plugin !== undefined || entry.scope !== "local";
    const owner = entry.plugin ?? composer["~"]?.name;
    const isMiddleware = entry.type === "use" || entry.type === "derive";
    const name = isMiddleware ? (functionNameIn(entry) ?? owner) : undefined;

    if (entry.type === "on" && owner !== undefined && runsScenes(owner)) {
      const { fn } = entry;
      entry.fn = settle(
        wrapStep(
          rosterOf(composer).collect(() => declareScene(fn, owner, UNKNOWN_LINE)),
          fn,
        ),
      );
    } else if (name === undefined)
      entry.fn = settle(entry.type === "on" ? unseenTrigger(entry.fn) : entry.fn);
    else
      rosterOf(composer).collect(() => observeEntry(entry, entry.type === "use" ? name : `derive:${name}`));
    if (name === undefined && !ofPlugin) complete = false;
    const state = composer["~"];
    if (state) state.compiled = null;
  }
  return complete;
}

/** Whether a handler that has no name took this context. The chain goes on after a composer regardless. */
export function wasTakenUnseen(context: object): boolean {
  return takenUnseen.has(context);
}

/** A trigger that does not match calls `next` at once. That shows too late to put a span round its handler. */
function unseenTrigger(trigger: Step): Step {
  return (context, next) => {
    let passed = false;
    const result = trigger(context, () => {
      passed = true;
      return next();
    });
    if (!passed) takenUnseen.add(context);
    return result;
  };
}

/** A `derive` for certain kinds of update is named `kind|kind:function`, and only its text sets it apart. */
const checksKind = bySource((source) => source.includes(".discriminator("));

function kindsOf({ fn, name }: Entry): string[] | undefined {
  return checksKind(fn) ? name?.split(":")[0]?.split("|") : undefined;
}

function functionNameIn(entry: Entry): string | undefined {
  const name = entry.type === "derive" && checksKind(entry.fn) ? entry.name?.split(":")[1] : entry.name;
  return name?.replace(/^(?:bound )+/, "") || undefined;
}
