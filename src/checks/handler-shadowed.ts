import type { Check, CheckedBot, InFlightUpdate, Route, StepLabel, WaitsFor } from "../core/adapter-api.js";
import { type Input, inputOf } from "../telegram/input.js";
import { privateField } from "../util/private-field.js";
import { describeStep } from "../util/site.js";
import { blaming } from "./culprit.js";

/** An update that some handlers wait for by its very command, text or button. */
interface Awaited extends Omit<Input, "exact"> {
  readonly isCommand: boolean;
  readonly waiting: readonly Route[];
  /** The last step of a scene or conversation that began on it. */
  dialogue?: StepLabel;
}

/** A broad handler takes an update that a later, more exact one waits for. */
export function handlerShadowed(bot: CheckedBot): Check {
  /** An update leaves as soon as one of the handlers that wait for it begins. */
  const awaited = privateField<Awaited | undefined>();
  /** The handlers that have run, and so are not out of reach. */
  const reached = new WeakSet<Route>();

  const noteDialogue = (update: InFlightUpdate, taker: StepLabel, { isCommand, waiting }: Awaited): void => {
    // A dialogue may well share a button or a text with the rest of the bot.
    const missed = isCommand && waiting.find(({ gates, isInScene }) => !isInScene && gates.length === 1);
    if (!missed) return;
    bot.warn(
      "handler_shadowed",
      `${describeStep(taker)} took a command that ${describeStep(missed)} waits for, so a user cannot use it ` +
        "there. If it should work, handle it inside the scene or conversation, or register it before that.",
      { ...blaming(taker, update), level: "info" },
    );
  };

  const warnIfForGood = (update: InFlightUpdate, { hasMore, waiting }: Awaited): void => {
    const { routes } = bot.triggers;
    const [broad, namesake] = routes.filter(({ name }) => name === update.handler);
    if (!broad?.isFinal || broad.isInScene || namesake) return;
    const missed = waiting.find(
      (route) =>
        !route.isInScene &&
        !reached.has(route) &&
        routes.indexOf(route) > routes.indexOf(broad) &&
        covers(broad, route, hasMore),
    );
    if (!missed) return;
    bot.warn(
      "handler_shadowed",
      `${describeStep(broad)} takes what ${describeStep(missed)} waits for and never passes it on, so that ` +
        "handler can never run. Register the broad handler after the exact ones.",
      blaming(broad, update),
    );
  };

  return {
    began(update, raw) {
      const input = inputOf(raw, update.facts.type, bot.username);
      const waiting = input && bot.triggers.waitingFor(input.exact);
      if (!waiting) return;
      awaited.set(update, { waiting, hasMore: input.hasMore, isCommand: input.exact.startsWith("command ") });
    },
    handlerBegan(update, { name, site, inScene }) {
      const input = awaited.get(update);
      if (input === undefined) return;
      if (inScene) input.dialogue = { name, site };
      // A step of a wizard has another name as it runs.
      const route = input.waiting.find((one) => one.name === name || (site && one.site === site));
      if (route === undefined) return;
      reached.add(route);
      awaited.set(update, undefined);
    },
    ended(update, outcome) {
      const input = awaited.get(update);
      if (input === undefined || (outcome !== "handled" && outcome !== "halted")) return;
      const { dialogue } = input;
      if (dialogue === undefined || dialogue.name !== (update.handler ?? update.endedIn?.name))
        warnIfForGood(update, input);
      else if (!update.passedThrough) noteDialogue(update, dialogue, input);
    },
  };
}

/** Whether `broad` takes this input from anyone who could reach `exact` with it. */
function covers(broad: Route, exact: Route, hasMore: boolean): boolean {
  // A pattern may have matched only the arguments of a command.
  const isBroad = ({ takes }: WaitsFor): boolean => takes === "every" || (takes === "pattern" && !hasMore);
  // Behind a trigger that we cannot read, the two may be in different branches.
  const isShared = (gate: WaitsFor): boolean => Object.keys(gate).length > 0 && exact.gates.includes(gate);
  return broad.gates.some(isBroad) && broad.gates.every((gate) => isBroad(gate) || isShared(gate));
}
