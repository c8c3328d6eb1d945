import { cleanName } from "../../redaction/clean-name.js";
import { bySource, compact } from "../shared/naming.js";
import type { Step } from "../shared/steps.js";
import type { Middleware } from "./types.js";

// Well-known plugins return nameless closures, which only their text tells apart. One that changes
// beyond recognition is named like any other middleware.

export interface KnownPlugin {
  readonly name: string;
  /** Whether an update that ends in it was handled, not halted. */
  readonly handles?: boolean;
  /** The id of a conversation. */
  readonly id?: string;
}

/** Each with pieces of its text that a minifier keeps: properties and strings, with white space left out. */
const PLUGINS: readonly (KnownPlugin & { readonly marks: readonly RegExp[] })[] = [
  { name: "session", marks: [/\.init\(.*lazy:(?:false|!1)\}/, /\.finish\(\)/] },
  { name: "lazySession", marks: [/\.init\(.*lazy:(?:true|!0)\}/, /\.finish\(\)/] },
  { name: "sequentialize", marks: [/chain:Promise\.resolve\(\),len:0/] },
  { name: "conversations", marks: [/Cannotinstallconversationsplugintwice/] },
  { name: "conversation", marks: [/Cannotregisteraconversationwithoutinstalling/], handles: true },
  { name: "commands", marks: [/\.setMyCommands=/, /\.getNearestCommand=/] },
  { name: "hydrate", marks: [/\.api\.config\.use\(/, /\([\w$]+\.api\.raw,[\w$]+\.update\)/] },
  { name: "ratelimiter", marks: [/\.keyGenerator\(/, /\.onLimitExceeded\(/] },
  { name: "autoChatAction", marks: [/["']chatAction["']/, /\.startSending\(/] },
  { name: "emojiParser", marks: [/\.emoji=/, /\.replyWithEmoji=/] },
  { name: "I18n", marks: [/\.withLocale\(/, /__language_code/] },
  { name: "StatelessQuestion", marks: [/this\.uniqueIdentifier/, /this\.answer\(/], handles: true },
];

const find = bySource((source) => {
  const text = compact(source);
  return PLUGINS.find(({ marks }) => marks.every((mark) => mark.test(text)));
});

export function knownPlugin(middleware: Middleware): KnownPlugin | undefined {
  if (typeof middleware !== "function") return undefined;
  const plugin = find(middleware);
  const id = plugin?.name === "conversation" ? conversationId(middleware) : undefined;
  return id === undefined ? plugin : { ...plugin, id, name: cleanName(`conversation:${id}`) };
}

/**
 * `createConversation` keeps the id in its closure. The middleware's first act is to ask the context
 * whether that id is taken, so a stand-in context that says yes learns it, and ends the call there.
 */
function conversationId(middleware: Step): string | undefined {
  if (!/\.has\([\w$]+\)\)\{?throw.{0,30}Duplicateconversation/.test(compact(String(middleware))))
    return undefined;
  let id: string | undefined;
  const index = {
    has(asked: unknown): boolean {
      id = String(asked);
      return true;
    },
  };
  const context = new Proxy({}, { has: () => true, get: () => ({ index }) });
  Promise.resolve(middleware(context, () => {})).catch(() => {});
  return id;
}
