import { describeSpan } from "../../../util/text.js";
import { updateLine } from "../describe.js";
import type { Notice } from "../notice.js";
import type { Freeze } from "./messages.js";

const CAUSES = "Look for an endless loop, or heavy synchronous work.";

export function frozen(freeze: Freeze, includeIds: boolean, rings: boolean): Notice {
  return {
    icon: rings ? "🔴" : "🔁",
    headline: `has been frozen for ${describeSpan(freeze.lasted)}${blame(freeze)}`,
    ...whereabouts(freeze, includeIds, `It answers nobody. ${CAUSES}`),
    silent: !rings,
  };
}

/** It has no sound, since nothing is left to do at once. */
export function thawed(freeze: Freeze, includeIds: boolean, isEnding: boolean): Notice {
  const span = describeSpan(freeze.lasted);
  if (freeze.isTold && isEnding)
    return { icon: "⚪", headline: "came out of its freeze, and ended", silent: true };
  if (freeze.isTold) return { icon: "🟢", headline: `runs again, after a freeze of ${span}`, silent: true };
  return {
    icon: isEnding ? "⚪" : "🟢",
    headline: isEnding
      ? `was frozen for at least ${span}${blame(freeze)}, just before it ended`
      : `was frozen for ${span}${blame(freeze)}, and runs again`,
    ...whereabouts(freeze, includeIds, CAUSES),
    silent: true,
  };
}

function blame({ step, isBystander }: Freeze): string {
  return step === undefined || isBystander ? "" : ` in ${step}`;
}

function whereabouts({ step, update, isBystander }: Freeze, includeIds: boolean, advice: string) {
  if (update === undefined) return { advice: `${advice} None of its updates was in progress.` };
  const doubt = isBystander ? " This update was in progress, but other code may be at fault." : "";
  return { step, advice: advice + doubt, update: updateLine(update, includeIds) };
}
