import {
  type Class,
  instrumentOnAssignment,
  instrumentOnFirstUse,
  intercepted,
  type ModulePatch,
} from "../shared/preload.js";
import { construct, watchAll } from "./composer.js";
import { type ServerAdapter, watchAdapters, watchWebhookCallback } from "./webhook.js";
import { wrapMiddleware } from "./wrap-middleware.js";

export const grammyPatches: readonly ModulePatch[] = [
  {
    package: "grammy",
    files: ["out/composer.js"],
    apply(exports: { Composer: Class }) {
      watchAll(exports.Composer.prototype, wrapMiddleware);
      // The module's own code keeps the bare class, which it instantiates on every update.
      exports.Composer = intercepted(exports.Composer, (args, make) => construct(args, make, wrapMiddleware));
    },
  },
  {
    package: "grammy",
    files: ["out/bot.js"],
    apply: ({ Bot }: { Bot: Class }, autoInstrument) => instrumentOnAssignment(Bot, "api", autoInstrument),
  },
  {
    package: "grammy",
    files: ["out/convenience/frameworks.js"],
    apply: ({ adapters = {} }: { adapters?: Record<string, ServerAdapter> }) => watchAdapters(adapters),
  },
  { package: "grammy", files: ["out/convenience/webhook.js"], apply: watchWebhookCallback },
  {
    package: "@grammyjs/router",
    files: ["out/router.js"],
    apply: ({ Router }: { Router: Class }, autoInstrument) =>
      instrumentOnFirstUse(Router, ["route", "otherwise", "middleware"], autoInstrument),
  },
  {
    package: "@grammyjs/menu",
    files: ["out/menu.js"],
    apply: ({ Menu }: { Menu: Class }, autoInstrument) =>
      instrumentOnFirstUse(Menu, ["addRange", "middleware"], autoInstrument),
  },
  {
    package: "@grammyjs/commands",
    files: ["out/command-group.js"],
    apply: ({ CommandGroup }: { CommandGroup: Class }, autoInstrument) =>
      instrumentOnFirstUse(CommandGroup, ["command", "add", "middleware"], autoInstrument),
  },
];
