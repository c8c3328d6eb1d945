import { patch } from "../../util/patch.js";
import {
  type AutoInstrument,
  type Class,
  instrumentOnAssignment,
  instrumentOnFirstUse,
  type ModulePatch,
} from "../shared/preload.js";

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

export const nodeTelegramBotApiLegacyPatches: readonly ModulePatch[] = [
  {
    package: "node-telegram-bot-api",
    files: ["src/telegram.js"],
    // The last field that the constructor of 0.6x sets, before it starts to poll or listen.
    apply: (TelegramBot: Class, autoInstrument) =>
      instrumentOnAssignment(TelegramBot, "_webHook", autoInstrument),
  },
  {
    package: "node-telegram-bot-api",
    files: ["dist/index.js", "dist/index.cjs"],
    dual: true,
    // The constructor of 1.x defines its fields, which no setter can see, and starts its parts directly.
    apply({ TelegramBot, TelegramBotPolling, TelegramBotWebHook }: Exports, autoInstrument) {
      instrumentOnFirstUse(TelegramBot, ENTRANCES, autoInstrument);
      instrumentBotAfter(TelegramBotPolling, "start", autoInstrument);
      instrumentBotAfter(TelegramBotWebHook, "open", autoInstrument);
    },
  },
];

function instrumentBotAfter({ prototype }: Class, method: string, autoInstrument: AutoInstrument): void {
  type Part = Record<string, (this: { bot: object }, ...args: unknown[]) => unknown>;
  patch(prototype as Part, method, (original) => {
    return function (...args) {
      const result = original.apply(this, args);
      autoInstrument(this.bot);
      return result;
    };
  });
}
