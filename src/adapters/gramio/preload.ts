import { adoptOnFirstUse, type Class, methodsOf, type Patch } from "../shared/preload.js";
import { REGISTRATION_METHODS } from "./composer.js";
import { TRIGGERS } from "./triggers.js";

export const gramioPatches: readonly Patch[] = [
  {
    package: "gramio",
    // Each build has classes of its own.
    files: ["dist/index.js", "dist/index.cjs"],
    dual: true,
    apply({ Bot, Composer, Plugin }: Record<"Bot" | "Composer" | "Plugin", Class>, adopt) {
      // Class fields pass setters by. But the constructor ends by calling `extend`, unless formatting is off.
      adoptOnFirstUse(Bot, methodsOf(Bot), adopt);
      adoptOnFirstUse(Composer, REGISTRATION_METHODS, adopt);
      adoptOnFirstUse(Plugin, TRIGGERS, adopt);
    },
  },
];
