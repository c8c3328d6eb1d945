import { adoptOnAssignment, adoptOnFirstUse, type Class, type Patch } from "../shared/preload.js";
import { watchClass } from "./composer.js";
import { nameNestListeners } from "./nestjs.js";

export const telegrafPatches: readonly Patch[] = [
  {
    package: "telegraf",
    // Both `telegraf` and `telegraf/scenes` load it. By then it has taken the bare `compose` for its own use.
    files: ["lib/scenes/base.js"],
    apply({ BaseScene }: { BaseScene: Class }, adopt) {
      watchClass(Object.getPrototypeOf(BaseScene));
      adoptOnFirstUse(BaseScene, ["enter", "leave"], adopt);
    },
  },
  {
    package: "telegraf",
    files: ["lib/telegraf.js"],
    apply: ({ Telegraf }: { Telegraf: Class }, adopt) => adoptOnAssignment(Telegraf, "telegram", adopt),
  },
  {
    package: "telegraf",
    files: ["lib/router.js"],
    apply: ({ Router }: { Router: Class }, adopt) =>
      adoptOnFirstUse(Router, ["on", "otherwise", "middleware"], adopt),
  },
  {
    package: "nestjs-telegraf",
    files: ["dist/services/listeners-explorer.service.js"],
    apply: ({ ListenersExplorerService }: { ListenersExplorerService: Class }) =>
      nameNestListeners(ListenersExplorerService),
  },
];
