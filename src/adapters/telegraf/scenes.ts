import {
  type BotIdentity,
  type CodeSite,
  givenName,
  runStep,
  type UpdateState,
} from "../../core/adapter-api.js";
import { cleanName } from "../../redaction/clean-name.js";
import { guarded } from "../../util/guard.js";
import { patch, patchAssignment } from "../../util/patch.js";
import { isObject, read } from "../../util/values.js";
import { asInternal } from "../shared/internal.js";
import { busyBots, type CodeLine, currentLine, ownName, siteOfStep, UNKNOWN_LINE } from "../shared/naming.js";
import { type RegistrationSite, type Wrap, wrapEach } from "../shared/registration.js";
import { rosterOf } from "../shared/roster.js";
import type { Step } from "../shared/steps.js";
import { isPassThru } from "./known-functions.js";
import { mark, markOf } from "./marks.js";
import { isComposer, isScene } from "./shapes.js";
import { findUpdate, scoped } from "./steps.js";
import type { Context, MiddlewareObject, Scene, Stage } from "./types.js";

interface Identity {
  readonly label: string;
  /** The bots that had an update in flight when the scene appeared. For them, its id may be a user's text. */
  readonly busy: readonly BotIdentity[];
  /** Where the scene was made, or else first seen. It stands for the line of each of a wizard's steps. */
  readonly line: CodeLine;
}

const identities = new WeakMap<object, Identity>();
const madeAt = new WeakMap<object, CodeLine>();
const stepSites = new WeakMap<object, CodeSite | undefined>();
const UNNAMED = "scene:dynamic";

/**
 * Notes the line that makes each scene. A wizard gets its steps there, and may not be seen again until a
 * `Stage` is installed in another file. Only a scene's constructor gives a composer this field.
 */
export function watchNewScenes(composerPrototype: object): void {
  patchAssignment(composerPrototype, "leaveHandler", (scene) => madeAt.set(scene, lineAtStartUp()));
}

/** A scene that is made for one update is not worth a stack trace. */
function lineAtStartUp(): CodeLine {
  return busyBots().length > 0 ? UNKNOWN_LINE : currentLine();
}

export function instrumentStage(stage: Stage, instrumentOnce: (scene: Scene) => void): void {
  const instrumentAll = (scenes: Iterable<unknown>): void => {
    for (const scene of scenes) {
      if (!isScene(scene)) continue;
      instrumentOnce(scene);
      rosterOf(stage).add(rosterOf(scene));
    }
  };
  instrumentAll(stage.scenes.values());
  patch(stage, "register", (register) => (...scenes) => {
    instrumentAll(scenes);
    return register.apply(stage, scenes);
  });
}

export function instrumentScene(scene: Scene, madeUnderWatch: boolean, wrap: Wrap): void {
  // A scene that is older than the watch on its class comes from the bot's code, whenever we come across it.
  const busy = madeUnderWatch ? busyBots() : [];
  const line = madeAt.get(scene) ?? lineAtStartUp();
  identities.set(scene, { label: cleanName(`scene:${String(scene.id)}`), busy, line });
  const roster = rosterOf(scene);
  roster.scope = sceneLabel(scene);
  roster.steps = () => stepsOf(scene);
  observeHook(scene, "enter", "enterHandler", wrap);
  observeHook(scene, "leave", "leaveHandler", wrap);
}

/** `scene:checkout`. */
export function sceneLabel(scene: unknown, update?: UpdateState): string {
  const identity = identities.get(scene as object);
  return identity === undefined || (update && identity.busy.includes(update.bot)) ? UNNAMED : identity.label;
}

/** Begins the name of each handler in `chain` with that of the scene. */
export function withinScene(scene: Scene, chain: Step): Step {
  return scoped((update) => sceneLabel(scene, update), chain);
}

/** What a hook holds already is folded into one function by now, and counts as one handler. */
function observeHook(
  scene: Scene,
  hook: "enter" | "leave",
  field: "enterHandler" | "leaveHandler",
  wrap: Wrap,
): void {
  const site: RegistrationSite = { trigger: { kind: hook, name: () => hook }, busy: [] };
  const install = (chain: unknown): void => {
    scene[field] = mark(withinScene(scene, chain as Step));
  };
  const given = scene[field];
  const codeLine = madeAt.get(scene);
  install(isPassThru(given) ? given : rosterOf(scene).collect(() => wrap(given, { ...site, codeLine })));

  patch(scene, hook, (add) => (...middleware) => {
    const steps = rosterOf(scene).collect(() => wrapEach(middleware, site, wrap));
    const result = asInternal(true, () => add.apply(scene, steps));
    install(scene[field]);
    return result;
  });
}

/**
 * Observes the function with which a wizard runs its current step. The steps themselves stay as they
 * are, because bots look them up by name or identity.
 */
export function wizardSteps(runCurrent: Step, isWhole: (composer: MiddlewareObject) => boolean): Step {
  const showsHandlers = (step: object): boolean =>
    isComposer(step) ? isWhole(step) : markOf(step) === "whole";
  return guarded(runCurrent, (run) => {
    return function (context, next) {
      const update = findUpdate(context);
      if (update === undefined) return run.call(this, context, next);
      const { wizard, scene } = context as Context;
      const step = wizard?.step;
      if (!isObject(step)) return run.call(this, context, next);

      const position = `${sceneLabel(scene?.current, update)}/step:${stepLabel(step, wizard?.cursor, scene?.current)}`;
      const given = givenName(step);
      if (given === undefined && showsHandlers(step))
        return scoped(() => position, run).call(this, context, next);
      const site = siteOfWizardStep(step, scene?.current);
      const named = { kind: "handler", name: cleanName(given ?? position), inScene: true, site } as const;
      return runStep(update, named, next, (own) => run.call(this, context, own));
    };
  });
}

function siteOfWizardStep(step: object, wizard: unknown): CodeSite | undefined {
  if (!stepSites.has(step)) {
    stepSites.set(step, siteOfStep(step, identities.get(wizard as object)?.line ?? UNKNOWN_LINE));
  }
  return stepSites.get(step);
}

/** The name of a step's function, unless an earlier step is another function of that name. Else its number. */
function stepLabel(step: object, cursor: unknown, wizard: unknown): string {
  const nameOf = (one: unknown): string | undefined =>
    typeof one === "function" && !markOf(one) ? ownName(one) : undefined;
  const name = nameOf(step);
  const first = name === undefined ? undefined : stepsOf(wizard).find((one) => nameOf(one) === name);
  return name !== undefined && (first ?? step) === step ? name : String(cursor);
}

function stepsOf(scene: unknown): readonly unknown[] {
  const steps = read(scene, "steps");
  return Array.isArray(steps) ? steps : [];
}
