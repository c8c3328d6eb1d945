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
  return { plainText: [trigger].flat().some(isPlain) };
}

/** For an `on` that takes the names of kinds, of which `textual` are those that plain text comes under. */
export function kindGate(trigger: unknown, textual: readonly string[] = ["message"]): Gate {
  const kinds = [trigger].flat().filter((one) => typeof one === "string");
  return { kinds, plainText: kinds.some((kind) => textual.includes(kind)) };
}

export function chatTypeGate(types: unknown): Gate {
  return { excludesGroups: [types].flat().every((type) => type === "private" || type === "channel") };
}
