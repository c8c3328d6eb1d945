import {
  givenName,
  type NamedStep,
  type Next,
  runStep,
  runsBare,
  type UpdateState,
} from "../../core/adapter-api.js";
import { cleanName } from "../../redaction/clean-name.js";
import { BotCall, reportFault } from "../../util/guard.js";
import { privateField } from "../../util/private-field.js";
import { busyBots, type CodeLine, folderOf, mayRepeat, runningStep, siteOfStep } from "./naming.js";
import type { RegistrationSite } from "./registration.js";
import { currentRoster, type DeclaredStep } from "./roster.js";

// Wrappers for `(context, next)` functions. They find their update through the context, so one
// composer can serve several bots, and they stand aside for a context of no instrumented bot.

/** A framework's handler or middleware. */
export type Step = (this: unknown, context: object, next: Next) => unknown;

const updates = privateField<UpdateState>();

export function bindContext(context: object, update: UpdateState): void {
  try {
    updates.set(context, update);
  } catch (error) {
    reportFault(error);
  }
}

export function updateFor(context: object): UpdateState | undefined {
  return updates.get(context);
}

/** Lists a middleware in the registration in progress. A `container` holds handlers that we cannot see. */
export function declareMiddleware(
  subject: object,
  name: string,
  container = false,
  line?: CodeLine,
): DeclaredStep {
  return declare({ kind: "middleware", subject, name, container }, line);
}

/** Lists a middleware that runs a whole scene or conversation, whose steps we cannot see. */
export function declareScene(subject: object, name: string, line?: CodeLine): DeclaredStep {
  return declare({ kind: "middleware", subject, name, container: true, inScene: true }, line);
}

/** Lists a handler. For a bot that is `busy`, its trigger may be a user's text, so it goes by `safeName`. */
export function declareHandler(
  subject: object,
  name: string,
  safeName?: () => string,
  { busy, codeLine, isLate }: RegistrationSite = {},
): DeclaredStep {
  const bots = safeName ? (busy ?? busyBots()) : [];
  const safe = safeName && bots.length > 0 ? { name: cleanName(safeName()), bots } : undefined;
  const added = safe || isLate || mayRepeat() ? { by: runningStep() } : undefined;
  return declare({ kind: "handler", subject, name, safe, added }, codeLine);
}

function declare(
  { kind, subject, name: given, container, inScene, safe, added }: DeclaredStep,
  line: CodeLine | undefined,
): DeclaredStep {
  const roster = currentRoster();
  const scene = roster?.scene;
  const isPrefixed = scene !== undefined && kind === "handler" && givenName(subject) === undefined;
  const name = cleanName(isPrefixed ? `${scene}/${given}` : given);
  const site = siteOfStep(subject, line);
  // No spread, which would give each step a shape of its own, and slow every read of one.
  const step = {
    kind,
    subject,
    name,
    container,
    inScene: inScene || scene !== undefined,
    aside: false,
    site,
    safe,
    added,
    folder: roster && folderOf(name),
  };
  roster?.add(step);
  return step;
}

/** What `step` is called in the bot of `update`, within the scene `scope`. */
export function nameIn(update: UpdateState, step: DeclaredStep, scope?: string): NamedStep {
  const own = step.safe?.bots.includes(update.bot) ? { ...step, name: step.safe.name } : step;
  return update.names?.nameOf(own, scope) ?? own;
}

/** How a wrapper finds its update, and the scene that the update is in. */
export interface Lookup {
  update(context: object): UpdateState | undefined;
  scope?(update: UpdateState): string | undefined;
}

const BY_CONTEXT: Lookup = { update: updateFor };

/** Stands in for `run`, and gives each call its span. A call that runs bare costs the stack one frame. */
export function wrapStep(step: DeclaredStep, run: Step, lookup = BY_CONTEXT): Step {
  return function (context, next) {
    const turn = turnOf(step, context, lookup);
    return turn ? observe(turn, run, this, context, next) : run.call(this, context, next);
  };
}

function observe({ update, named }: Turn, run: Step, self: unknown, context: object, next: Next): unknown {
  const call = new BotCall();
  try {
    return runStep(update, named, next, (own) => call.make(run, self, [context, own]));
  } catch (error) {
    return call.recover(error, run, self, [context, next]);
  }
}

interface Turn {
  readonly update: UpdateState;
  readonly named: NamedStep;
}

/** Nothing for a call that is to run bare. */
function turnOf(step: DeclaredStep, context: object, lookup: Lookup): Turn | undefined {
  try {
    const update = lookup.update(context);
    if (update === undefined) return undefined;
    const named = nameIn(update, step, lookup.scope?.(update));
    return runsBare(update, named) ? undefined : { update, named };
  } catch (error) {
    reportFault(error);
    return undefined;
  }
}

/** Runs a bot's whole chain for `update`, noting whether the update falls off its end. */
export function runChain(update: UpdateState, chain: Step, context: object, next: Next): unknown {
  bindContext(context, update);
  return chain(context, (...args) => {
    update.passedThrough();
    return next(...args);
  });
}
