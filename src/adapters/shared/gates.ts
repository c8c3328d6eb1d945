import type { ExactInput, InputKind } from "../../telegram/input.js";
import type { Gate } from "./roster.js";

// What the triggers that several frameworks have in common wait for.

/** For a predicate, and any other trigger that names no kind of update. */
export const UNKNOWN_GATE: Gate = {};

/** A pattern that opens with a slash, after any anchor and groups, is how some bots spell a command. */
const COMMAND_PATTERN = /^[\^(?:[]*\\?\//;

/** For `hears` and its like. */
export function textGate(trigger: unknown): Gate {
  const isPlain = (one: unknown): boolean =>
    one instanceof RegExp
      ? !COMMAND_PATTERN.test(one.source)
      : typeof one === "string" && !one.startsWith("/");
  return {
    ...matching("text", trigger),
    plainText: [trigger].flat().some(isPlain),
    commands: [trigger].flat().flatMap(commandsSpelledBy),
  };
}

/** A slash and then a word, or a group of words, as in `/^\/(start|help)/`. */
const SPELLED_COMMANDS = /^\^?\\?\/(?:(\w+)(?![\w?*+{[]|\\[dwS])|\((?:\?:)?([\w|]+)\))/;

function commandsSpelledBy(trigger: unknown): string[] {
  const source = trigger instanceof RegExp ? trigger.source : typeof trigger === "string" ? trigger : "";
  const [, one, several] = SPELLED_COMMANDS.exec(source) ?? [];
  return (one ?? several)?.split("|") ?? [];
}

export function commandGate(trigger: unknown): Gate {
  const names = [trigger].flat().map((one) => (typeof one === "string" ? one.replace(/^\//, "") : one));
  return { ...matching("command", names), commands: names.filter((one) => typeof one === "string") };
}

/** For a trigger on the data of a pressed button. */
export function buttonGate(trigger: unknown): Gate {
  return { ...matching("button", trigger), kinds: ["callback_query"] };
}

function matching(kind: InputKind, trigger: unknown): Gate {
  const all = [trigger].flat();
  // A pattern with one of these flags goes on from its last match, so it does not take the same text each time.
  const isPattern = (one: unknown): boolean => one instanceof RegExp && !one.global && !one.sticky;
  return {
    exact: all.filter((one) => typeof one === "string").map((one): ExactInput => `${kind} ${one}`),
    takes: all.every(isPattern) ? "pattern" : undefined,
  };
}

/** A kind or a filter that every text message passes, or every press of a button. */
const CATCH_ALL = /^(?:message|msg|text|(?:message|msg)?:text|callback_query(?::data)?)$/;

/** The `takes` of an `on` with these filters. */
export function breadthOf(filters: readonly unknown[]): Gate["takes"] {
  return filters.every((filter) => typeof filter === "string" && CATCH_ALL.test(filter))
    ? "every"
    : undefined;
}

/** For an `on` that takes the names of kinds, of which `textual` are those that plain text comes under. */
export function kindGate(trigger: unknown, textual: readonly string[] = ["message"]): Gate {
  const kinds = [trigger].flat().filter((one) => typeof one === "string");
  return {
    kinds,
    plainText: kinds.some((kind) => textual.includes(kind)),
    takes: breadthOf([trigger].flat()),
  };
}

export function chatTypeGate(types: unknown): Gate {
  return { excludesGroups: [types].flat().every((type) => type === "private" || type === "channel") };
}
