import { limits } from "../util/limits.js";
import { asString, read } from "../util/values.js";
import type { UpdateType } from "./updates.js";

export type InputKind = "command" | "text" | "button";

/** One thing that a user can send, such as `command start` or `button buy:7`. */
export type ExactInput = `${InputKind} ${string}`;

export interface Input {
  readonly exact: ExactInput;
  /** Whether the text has more than `exact` tells, as a command with arguments has. */
  readonly hasMore: boolean;
}

const COMMAND = /^\/(\w{1,64})(?:@(\w{1,64}))?(?=\s|$)/;

/** What the user typed or pressed. A command for another bot than `username` is nothing. */
export function inputOf(update: unknown, type: UpdateType, username: string | undefined): Input | undefined {
  if (type === "callback_query") return whole("button", asString(read(read(update, type), "data")));
  const text = type === "message" ? asString(read(read(update, type), "text")) : undefined;
  const command = text === undefined ? null : COMMAND.exec(text);
  if (command === null) return whole("text", text);
  const [, name, addressee] = command;
  if (addressee !== undefined && addressee.toLowerCase() !== username?.toLowerCase()) return undefined;
  return { exact: `command ${name}`, hasMore: text !== `/${name}` };
}

function whole(kind: InputKind, text: string | undefined): Input | undefined {
  if (text === undefined || text.length > limits.triggerLength) return undefined;
  return { exact: `${kind} ${text}`, hasMore: false };
}

/** The message that an update brings, or whose button was pressed. */
export function messageOf(update: unknown, type: UpdateType): unknown {
  if (type === "callback_query") return read(read(update, type), "message");
  return type === "message" ? read(update, type) : undefined;
}
