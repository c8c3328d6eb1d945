import { runTask } from "../../core/adapter-api.js";
import { safely } from "../../util/guard.js";
import { patch } from "../../util/patch.js";
import { hasMethods, isObject } from "../../util/values.js";
import { asInternal } from "../shared/internal.js";
import { busyBots } from "../shared/naming.js";
import { rosterOf } from "../shared/roster.js";
import { updateFor } from "../shared/steps.js";
import { asHandler } from "./triggers.js";
import type { Composer, Method } from "./types.js";

// A scene of @gramio/scenes is a composer, and so is each step that a builder fills. The plugin keeps its
// scenes in a closure, so only one that is instrumented by itself shows its steps.

interface Scene extends Composer {
  readonly name: string;
  /** The id of the next step that is given no name. */
  readonly stepsCount: number;
  step: Method;
  onEnter: Method;
  onExit: Method;
  /** Internal. It runs the scene for an update. Only the plugin's middleware gives it a way on. */
  dispatchActive(context: object, ...rest: unknown[]): unknown;
}

/** The hooks of a step's builder. */
const STEP_HOOKS = ["enter", "exit", "fallback"];

export function isScene(target: object): target is Scene {
  return hasMethods(target, "step", "ask", "onEnter");
}

/** Names what is registered on `scene` from now on. `watch` observes a composer's own methods. */
export function watchScene(scene: Scene, watch: (composer: Composer) => void): void {
  // The name of a scene that an update has made may be a user's text. One with no name is a part of others.
  const label = `scene:${busyBots().length > 0 ? "dynamic" : scene.name || "module"}`;
  rosterOf(scene).scene = label;
  watchHook(scene, "onEnter", "enter");
  watchHook(scene, "onExit", "exit");

  patch(scene, "step", (step) => (...args) => {
    const [first] = args;
    const fn = args.at(-1);
    if (typeof fn !== "function") return step.apply(scene, args);
    const number = `step:${scene.stepsCount}`;
    const handler = rosterOf(scene).collect(() => asHandler(fn, number));
    // The plugin tells a step's name from a kind of update by a list of its own, so it decides which this is.
    let isRegistering = true;
    const either = (subject: Composer, ...rest: unknown[]): unknown => {
      if (!isRegistering) return (handler as Method)(subject, ...rest);
      const isNamed = typeof first === "string" && busyBots().length === 0;
      safely(() => watchBuilder(subject, `${label}/${isNamed ? `step:${first}` : number}`, watch));
      return asInternal(false, () => fn(subject, ...rest));
    };
    try {
      return asInternal(true, () => step.apply(scene, args.with(-1, either)));
    } finally {
      isRegistering = false;
    }
  });

  if (hasMethods(scene, "dispatchActive")) watchDrops(scene);
}

function watchBuilder(builder: Composer, label: string, watch: (composer: Composer) => void): void {
  if (!isObject(builder)) return;
  rosterOf(builder).scene = label;
  watch(builder);
  for (const hook of STEP_HOOKS) watchHook(builder, hook, hook);
}

function watchHook(target: object, method: string, name: string): void {
  if (!hasMethods(target, method)) return;
  patch(target as Record<string, Method>, method, (add) => (fn, ...rest) => {
    const handler = rosterOf(target).collect(() => asHandler(fn, name));
    return add.call(target, handler, ...rest);
  });
}

/** All the scene's handlers show, so an update that stays in the plugin and goes to none of them was dropped. */
function watchDrops(scene: Scene): void {
  patch(scene, "dispatchActive", (dispatch) => (context, ...rest) => {
    const update = updateFor(context);
    const plugin = update?.handlers.taker;
    const step = update?.latestStep;
    const work = (): unknown => dispatch.call(scene, context, ...rest);
    if (!step?.step.container || plugin?.step !== step.step) return work();
    return runTask(work, () => {
      step.dropped = update?.handlers.taker === plugin && step.ownCalls === 0;
    });
  });
}
