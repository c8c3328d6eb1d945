import {
  adoptOnAssignment,
  adoptOnFirstUse,
  type Class,
  intercepted,
  type Patch,
} from "../shared/preload.js";
import { construct, watchAll } from "./composer.js";

export const grammyPatches: readonly Patch[] = [
  {
    package: "grammy",
    files: ["out/composer.js"],
    apply(exports: { Composer: Class }) {
      watchAll(exports.Composer.prototype);
      // The module's own code keeps the bare class, which it instantiates on every update.
      exports.Composer = intercepted(exports.Composer, construct);
    },
  },
  {
    package: "grammy",
    files: ["out/bot.js"],
    apply: ({ Bot }: { Bot: Class }, adopt) => adoptOnAssignment(Bot, "api", adopt),
  },
  {
    package: "@grammyjs/router",
    files: ["out/router.js"],
    apply: ({ Router }: { Router: Class }, adopt) =>
      adoptOnFirstUse(Router, ["route", "otherwise", "middleware"], adopt),
  },
  {
    package: "@grammyjs/menu",
    files: ["out/menu.js"],
    apply: ({ Menu }: { Menu: Class }, adopt) => adoptOnFirstUse(Menu, ["addRange", "middleware"], adopt),
  },
  {
    package: "@grammyjs/commands",
    files: ["out/command-group.js"],
    apply: ({ CommandGroup }: { CommandGroup: Class }, adopt) =>
      adoptOnFirstUse(CommandGroup, ["command", "add", "middleware"], adopt),
  },
];
