import { adoptOnFirstUse, type Class, methodsOf, type Patch } from "../shared/preload.js";

export const nodeTelegramBotApiPatches: readonly Patch[] = [
  {
    package: "node-telegram-bot-api",
    files: ["dist/core/index.js", "dist/core/index.cjs"],
    dual: true,
    // The constructor defines its fields, which no setter on the prototype can see.
    apply: ({ Bot }: { Bot: Class }, adopt) => adoptOnFirstUse(Bot, methodsOf(Bot), adopt),
  },
];
