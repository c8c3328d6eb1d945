import { type Class, instrumentOnFirstUse, type ModulePatch, methodsOf } from "../shared/preload.js";
import { REGISTRATION_METHODS } from "./composer.js";
import { TRIGGERS } from "./triggers.js";

export const gramioPatches: readonly ModulePatch[] = [
  {
    package: "gramio",
    // Each build has classes of its own.
    files: ["dist/index.js", "dist/index.cjs"],
    dual: true,
    apply({ Bot, Composer, Plugin }: Record<"Bot" | "Composer" | "Plugin", Class>, autoInstrument) {
      // Class fields pass setters by. But the constructor ends by calling `extend`, unless formatting is off.
      instrumentOnFirstUse(Bot, methodsOf(Bot), autoInstrument);
      instrumentOnFirstUse(Composer, REGISTRATION_METHODS, autoInstrument);
      instrumentOnFirstUse(Plugin, TRIGGERS, autoInstrument);
    },
  },
  {
    package: "@gramio/scenes",
    files: ["dist/index.js", "dist/index.cjs"],
    dual: true,
    apply: ({ Scene }: { Scene: Class }, autoInstrument) =>
      instrumentOnFirstUse(Scene, [...REGISTRATION_METHODS, "step", "onEnter", "onExit"], autoInstrument),
  },
];
