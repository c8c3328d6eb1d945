import { commandGate, kindGate, textGate, UNKNOWN_GATE } from "../shared/gates.js";
import type { Gate } from "../shared/roster.js";
import type { Bot } from "./types.js";

// Every listener that fits an update gets it, so one keeps it from another only with `onlyFirstMatch`.

export function eventGate(event: string | symbol): Gate {
  // A poll comes as a message too.
  return event === "poll" ? UNKNOWN_GATE : { ...kindGate(event, ["message", "text"]), takes: undefined };
}

/** The source of a pattern that spells one command, such as `/^\/start\b/`. */
const ONE_COMMAND = /^\^?\\\/(\w+)(?:\\b|\$)?$/;

export function patternGate(pattern: unknown, bot: Bot): Gate {
  const gate = textGate(pattern);
  if (!bot.options?.onlyFirstMatch) return { ...gate, takes: undefined };
  const command = pattern instanceof RegExp ? ONE_COMMAND.exec(pattern.source)?.[1] : undefined;
  return { ...gate, exact: commandGate(command).exact ?? [], isExclusive: true };
}
