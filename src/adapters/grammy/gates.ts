import { breadthOf, buttonGate, chatTypeGate, commandGate, textGate, UNKNOWN_GATE } from "../shared/gates.js";
import type { Gate } from "../shared/roster.js";

/** The methods that let every update through. */
const OPEN = ["use", "fork", "errorBoundary"];

const KINDS: Readonly<Record<string, string>> = {
  reaction: "message_reaction",
  gameQuery: "callback_query",
  inlineQuery: "inline_query",
  chosenInlineResult: "chosen_inline_result",
  preCheckoutQuery: "pre_checkout_query",
  shippingQuery: "shipping_query",
};

const TEXT_QUERY = /^(?:message|msg)$|^(?:message|msg)?:text$/;

/** What an update must be to get past a call of `method` with `trigger`. */
export function gateOf(method: string, trigger: unknown): Gate | undefined {
  if (OPEN.includes(method)) return undefined;
  if (method === "hears") return textGate(trigger);
  if (method === "command") return commandGate(trigger);
  if (method === "callbackQuery") return buttonGate(trigger);
  if (method === "chatType") return chatTypeGate(trigger);
  if (method === "on") return queryGate([trigger].flat().map(String));
  const kind = KINDS[method];
  return kind === undefined ? UNKNOWN_GATE : { kinds: [kind] };
}

/** A shortcut such as `msg` or `:text` is no kind of update, and so asks for none. */
function queryGate(queries: string[]): Gate {
  return {
    kinds: queries.map((query) => query.replace(/:.*/, "")),
    plainText: queries.some((query) => TEXT_QUERY.test(query)),
    takes: breadthOf(queries),
  };
}
