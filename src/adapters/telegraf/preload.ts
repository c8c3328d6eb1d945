import {
  type Class,
  instrumentOnAssignment,
  instrumentOnFirstUse,
  type ModulePatch,
} from "../shared/preload.js";
import { watchClass } from "./composer.js";
import { nameNestListeners, watchListenerDecorators, watchStepDecorator } from "./nestjs.js";
import { wrapMiddleware } from "./wrap-middleware.js";

export const telegrafPatches: readonly ModulePatch[] = [
  {
    package: "telegraf",
    // Both `telegraf` and `telegraf/scenes` load it. By then it has taken the bare `compose` for its own use.
    files: ["lib/scenes/base.js"],
    apply({ BaseScene }: { BaseScene: Class }, autoInstrument) {
      watchClass(Object.getPrototypeOf(BaseScene), wrapMiddleware);
      instrumentOnFirstUse(BaseScene, ["enter", "leave"], autoInstrument);
    },
  },
  {
    package: "telegraf",
    files: ["lib/telegraf.js"],
    apply: ({ Telegraf }: { Telegraf: Class }, autoInstrument) =>
      instrumentOnAssignment(Telegraf, "telegram", autoInstrument),
  },
  {
    package: "telegraf",
    files: ["lib/router.js"],
    apply: ({ Router }: { Router: Class }, autoInstrument) =>
      instrumentOnFirstUse(Router, ["on", "otherwise", "middleware"], autoInstrument),
  },
  {
    package: "nestjs-telegraf",
    files: ["dist/services/listeners-explorer.service.js"],
    apply: ({ ListenersExplorerService }: { ListenersExplorerService: Class }) =>
      nameNestListeners(ListenersExplorerService),
  },
  {
    package: "nestjs-telegraf",
    files: ["dist/utils/create-listener-decorator.util.js"],
    apply: watchListenerDecorators,
  },
  {
    package: "nestjs-telegraf",
    files: ["dist/decorators/scene/wizard-step.decorator.js"],
    apply: watchStepDecorator,
  },
];
