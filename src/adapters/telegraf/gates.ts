import { breadthOf, buttonGate, chatTypeGate, commandGate, textGate, UNKNOWN_GATE } from "../shared/gates.js";
import type { Gate } from "../shared/roster.js";
import { spellFilter } from "./known-functions.js";

/** The methods that let every update through. */
const OPEN = ["use", "compose", "catch", "fork", "tap", "passThru"];

const KINDS: Readonly<Record<string, string>> = {
  reaction: "message_reaction",
  gameQuery: "callback_query",
  inlineQuery: "inline_query",
};

const OWN_COMMANDS = ["start", "help", "settings"];

const TEXT_FILTERS = ["message", "text", "message:text"];

/** What an update must be to get past a call of `method` with `trigger`. */
export function gateOf(method: string, trigger: unknown): Gate | undefined {
  if (OPEN.includes(method)) return undefined;
  if (method === "hears") return textGate(trigger);
  if (method === "command") return commandGate(trigger);
  if (OWN_COMMANDS.includes(method)) return commandGate(method);
  if (method === "action") return buttonGate(trigger);
  if (method === "chatType") return chatTypeGate(trigger);
  if (method === "privateChat") return chatTypeGate("private");
  if (method === "on" || method === "mount" || method === "guard") return filterGate(trigger);
  const kind = KINDS[method];
  return kind === undefined ? UNKNOWN_GATE : { kinds: [kind] };
}

function filterGate(trigger: unknown): Gate {
  const spelled = [spellFilter(trigger)].flat();
  const filters = spelled.filter((filter) => typeof filter === "string");
  return {
    // `on("poll")` takes a message with a poll too, so it need not mean the kind.
    kinds: filters.map((filter) => filter.replace(/:.*/, "")).filter((kind) => kind !== "poll"),
    plainText: filters.some((filter) => TEXT_FILTERS.includes(filter)),
    takes: breadthOf(spelled),
  };
}
