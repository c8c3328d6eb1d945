import { isUpdateType, type UpdateType, updateTypes } from "./updates.js";

/** Telegram sends these only to a bot that lists them. */
const OPT_IN: readonly UpdateType[] = ["chat_member", "message_reaction", "message_reaction_count"];

export const DEFAULT_UPDATE_TYPES: readonly UpdateType[] = updateTypes.filter(
  (type) => !OPT_IN.includes(type),
);

/**
 * The kinds that Telegram sends after it has been given `allowed_updates`, as an array or as its JSON.
 * `undefined` means that the value changes nothing, or that we cannot tell what it does.
 */
export function allowedUpdates(given: unknown): readonly UpdateType[] | undefined {
  const list = typeof given === "string" ? parse(given) : given;
  if (!Array.isArray(list) || !list.every((name) => typeof name === "string")) return undefined;
  if (list.length === 0) return DEFAULT_UPDATE_TYPES;
  const known = list.map((name) => name.toLowerCase()).filter(isUpdateType);
  return known.length > 0 ? known : undefined;
}

function parse(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}
