import { cleanName, givenName } from "../../core/names.js";
import type { Source } from "../../core/records.js";
import type { ActiveUpdate } from "../../core/update.js";
import { isObject } from "../../core/values.js";
import { override } from "../shared/adapter.js";
import { withGlue } from "../shared/glue.js";
import { busyBots, ownName } from "../shared/naming.js";
import type { Place } from "../shared/places.js";
import type { Step } from "../shared/steps.js";
import { isWhole, madeUnderWatch, meet } from "./composer.js";
import { mark, markOf } from "./marks.js";
import { observed, observedList } from "./observed.js";
import { isComposer, isScene } from "./shapes.js";
import { scoped, updateOf } from "./steps.js";
import { isPassThru } from "./stock.js";
import type { Context, Scene, Stage } from "./types.js";

interface Identity {
  readonly label: string;
  /** The bots that had an update in flight when the scene appeared. For them, its id may be a user's text. */
  readonly busy: readonly Source[];
}

const identities = new WeakMap<object, Identity>();
const UNNAMED = "scene:dynamic";

export function instrumentStage(stage: Stage): void {
  const meetAll = (scenes: Iterable<unknown>): void => {
    for (const scene of scenes) if (isScene(scene)) meet(scene);
  };
  meetAll(stage.scenes.values());
  override(stage, "register", (register) => (...scenes) => {
    meetAll(scenes);
    return register.apply(stage, scenes);
  });
}

export function instrumentScene(scene: Scene): void {
  // A scene that is older than the watch on its class comes from the bot's code, whenever we meet it.
  const busy = madeUnderWatch(scene) ? busyBots() : [];
  identities.set(scene, { label: cleanName(`scene:${String(scene.id)}`), busy });
  observeHook(scene, "enter", "enterHandler");
  observeHook(scene, "leave", "leaveHandler");
}

/** `scene:checkout`. */
export function sceneLabel(scene: unknown, update?: ActiveUpdate): string {
  const identity = identities.get(scene as object);
  return identity === undefined || (update && identity.busy.includes(update.source))
    ? UNNAMED
    : identity.label;
}

/** Begins the name of each handler in `chain` with that of the scene. */
export function withinScene(scene: Scene, chain: Step): Step {
  return scoped((update) => sceneLabel(scene, update), chain);
}

/** What a hook holds already is folded into one function by now, and counts as one handler. */
function observeHook(scene: Scene, hook: "enter" | "leave", field: "enterHandler" | "leaveHandler"): void {
  const place: Place = { trigger: { kind: hook, name: () => hook }, busy: [] };
  const install = (chain: unknown): void => {
    scene[field] = mark(withinScene(scene, chain as Step));
  };
  install(isPassThru(scene[field]) ? scene[field] : observed(scene[field], place));

  override(scene, hook, (add) => (...middleware) => {
    const steps = observedList(middleware, place);
    const result = withGlue(true, () => add.apply(scene, steps));
    install(scene[field]);
    return result;
  });
}

/**
 * Observes the function with which a wizard runs its current step. The steps themselves stay as they
 * are, because bots look them up by name or identity.
 */
export function wizardSteps(runStep: Step): Step {
  return function (context, next) {
    const update = updateOf(context);
    const { wizard, scene } = context as Context;
    const step = update && wizard?.step;
    if (update === undefined || !isObject(step)) return runStep.call(this, context, next);

    const ownLabel = typeof step === "function" ? ownName(step) : undefined;
    const position = `${sceneLabel(scene?.current, update)}/step:${(!markOf(step) && ownLabel) || wizard?.cursor}`;
    const given = givenName(step);
    if (given === undefined && showsHandlers(step))
      return scoped(() => position, runStep).call(this, context, next);
    return update.handler(given ?? position, () => runStep.call(this, context, next));
  };
}

function showsHandlers(step: object): boolean {
  return isComposer(step) ? isWhole(step) : markOf(step) === "whole";
}
