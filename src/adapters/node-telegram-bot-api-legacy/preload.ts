import { override } from "../shared/adapter.js";
import { type Adopt, adoptOnAssignment, adoptOnFirstUse, type Class, type Patch } from "../shared/preload.js";

/** Between them, these come before any request, update or listener of a 1.x bot. */
const ENTRANCES = [
  "_request",
  "processUpdate",
  "startPolling",
  "openWebHook",
  "on",
  "onText",
  "onReplyToMessage",
];

interface Exports {
  TelegramBot: Class;
  TelegramBotPolling: Class;
  TelegramBotWebHook: Class;
}

export const nodeTelegramBotApiLegacyPatches: readonly Patch[] = [
  {
    package: "node-telegram-bot-api",
    files: ["src/telegram.js"],
    // The last field that the constructor of 0.6x sets, before it starts to poll or listen.
    apply: (TelegramBot: Class, adopt) => adoptOnAssignment(TelegramBot, "_webHook", adopt),
  },
  {
    package: "node-telegram-bot-api",
    files: ["dist/index.js", "dist/index.cjs"],
    dual: true,
    // The constructor of 1.x defines its fields, which no setter can see, and starts its parts directly.
    apply({ TelegramBot, TelegramBotPolling, TelegramBotWebHook }: Exports, adopt) {
      adoptOnFirstUse(TelegramBot, ENTRANCES, adopt);
      adoptOwnerAfter(TelegramBotPolling, "start", adopt);
      adoptOwnerAfter(TelegramBotWebHook, "open", adopt);
    },
  },
];

function adoptOwnerAfter({ prototype }: Class, method: string, adopt: Adopt): void {
  type Part = Record<string, (this: { bot: object }, ...args: unknown[]) => unknown>;
  override(prototype as Part, method, (original) => {
    return function (...args) {
      const result = original.apply(this, args);
      adopt(this.bot);
      return result;
    };
  });
}
