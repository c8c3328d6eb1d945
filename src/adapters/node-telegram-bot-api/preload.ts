import { type Class, instrumentOnFirstUse, type ModulePatch, methodsOf } from "../shared/preload.js";

export const nodeTelegramBotApiPatches: readonly ModulePatch[] = [
  {
    package: "node-telegram-bot-api",
    files: ["dist/core/index.js", "dist/core/index.cjs"],
    dual: true,
    // The constructor defines its fields, which no setter on the prototype can see.
    apply: ({ Bot }: { Bot: Class }, autoInstrument) =>
      instrumentOnFirstUse(Bot, methodsOf(Bot), autoInstrument),
  },
];
