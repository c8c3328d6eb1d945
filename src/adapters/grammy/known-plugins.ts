import { cleanName } from "../../redaction/clean-name.js";
import { bySource } from "../shared/naming.js";
import type { Step } from "../shared/steps.js";
import type { Middleware } from "./types.js";

// Well-known plugins return nameless closures, which only their text tells apart. One that changes
// beyond recognition is named like any other middleware.

export interface KnownPlugin {
  readonly name: string;
  /** Whether an update that ends in it was handled, not halted. */
  readonly handles?: boolean;
}

const PLUGINS: readonly (KnownPlugin & { readonly marks: readonly string[] })[] = [
  { name: "session", marks: ["new PropertySession", "lazy: false"] },
  { name: "lazySession", marks: ["new PropertySession", "lazy: true"] },
  { name: "sequentialize", marks: ["constraint(ctx)", "allClots"] },
  { name: "conversations", marks: ["Cannot install conversations plugin twice"] },
  { name: "conversation", marks: ["Cannot register a conversation without installing"], handles: true },
  { name: "commands", marks: ["ctx.setMyCommands =", "ctx.getNearestCommand ="] },
  { name: "hydrate", marks: ["config.use(hydrator)", "installUpdateMethods"] },
  { name: "ratelimiter", marks: ["options.keyGenerator(ctx)", "options.onLimitExceeded"] },
  { name: "autoChatAction", marks: ["isPluginInstalled", "createChatActionsController"] },
  { name: "emojiParser", marks: ["ctx.emoji = withEmoji"] },
  { name: "I18n", marks: ["fluent.withLocale", "getNegotiatedLocale"] },
  { name: "StatelessQuestion", marks: ["isReplyToQuestion", "this.uniqueIdentifier"], handles: true },
];

const find = bySource((source) => PLUGINS.find(({ marks }) => marks.every((mark) => source.includes(mark))));

export function knownPlugin(middleware: Middleware): KnownPlugin | undefined {
  if (typeof middleware !== "function") return undefined;
  const plugin = find(middleware);
  const id = plugin?.name === "conversation" ? conversationId(middleware) : undefined;
  return id === undefined ? plugin : { ...plugin, name: cleanName(`conversation:${id}`) };
}

/**
 * `createConversation` keeps the id in its closure. The middleware's first act is to ask the context
 * whether that id is taken, so a stand-in context that says yes learns it, and ends the call there.
 */
function conversationId(middleware: Step): string | undefined {
  if (!/index\.has\(id\)\)\s*\{\s*throw/.test(String(middleware))) return undefined;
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
