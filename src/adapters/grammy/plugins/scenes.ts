import { safely } from "../../../util/guard.js";
import { patch } from "../../../util/patch.js";
import { hasMethods, isObject, read } from "../../../util/values.js";
import { busyBots, type CodeLine, currentLine } from "../../shared/naming.js";
import { Roster } from "../../shared/roster.js";
import { beforeNextUpdate } from "../../shared/start-up.js";
import { declareHandler, type Step, wrapStep } from "../../shared/steps.js";
import { chainOf, isComposer, soleFunction } from "../chains.js";
import type { MiddlewareObject } from "../types.js";

// grammy-scenes keeps a composer for each step, and asks it for its chain whenever the step runs.

interface Scene {
  readonly id: string;
  /** Private, like the next two. Nothing public lists a scene's steps. */
  readonly _steps?: readonly unknown[];
  readonly _label_by_pos?: readonly (string | undefined)[];
  readonly _always?: unknown;
}

/** The steps that `wait`, `goto`, `call` and `exit` add, which hold none of the bot's code. */
const INTERNAL =
  /^\(?[\w$]+\)?\s*=>[\s{]*[\w$]+\.scene\.(?:_wait\(\)|(?:goto|call|exit)\([\w$, ]+\))[;\s}]*$/;

const observed = new WeakSet<object>();

/** Whether it is a `ScenesComposer`. */
export function holdsScenes(target: unknown): boolean {
  return hasMethods(target, "scene", "manager", "middleware") && isObject(read(target, "scenes"));
}

/** Makes a handler of each step that the scenes have by the first update. */
export function observeScenes(composer: object, line: CodeLine = currentLine()): void {
  // The id of a scene that an update has made may be a user's text.
  if (busyBots().length > 0) return;
  beforeNextUpdate(() => {
    for (const scene of Object.values(read(composer, "scenes") as Record<string, Scene>)) {
      const roster = new Roster();
      roster.scene = `scene:${scene.id}`;
      roster.collect(() => {
        observeStep(scene._always, "always", line);
        for (const [index, step] of (scene._steps ?? []).entries())
          observeStep(step, `step:${scene._label_by_pos?.[index] ?? index}`, line);
      });
    }
  });
}

function observeStep(step: unknown, name: string, codeLine: CodeLine): void {
  if (!isComposer(step) || observed.has(step)) return;
  observed.add(step);
  const sole = safely(() => soleFunction(step));
  if (sole && INTERNAL.test(String(sole))) return;
  const declared = declareHandler(sole ?? {}, name, undefined, { codeLine });
  patch(step as MiddlewareObject, "middleware", () => () => wrapStep(declared, chainOf(step) as Step));
}
