import { soleBot, warn } from "../../core/adapter-api.js";
import { errorMessageOf, errorTypeOf } from "../../redaction/thrown.js";
import { limits } from "../../util/limits.js";
import { shared } from "../../util/shared.js";
import { framesOf } from "../../util/stack.js";
import { asString, read } from "../../util/values.js";

const announced = shared("adapterFaults", () => new Set<string>());

/** Warns of a fault in an adapter, once for each place in the code that it comes from. */
export function warnOfFault(error: unknown): void {
  const stack = asString(read(error, "stack")) ?? "";
  const message = asString(read(error, "message")) ?? "";
  const origin = framesOf({ stack, message }).find(({ place }) => place !== undefined);
  const key = `${errorTypeOf(error)} ${origin?.path} ${origin?.place}`;
  if (announced.has(key) || announced.size >= limits.warnings) return;
  announced.add(key);
  warn(
    soleBot(),
    "adapter_failed",
    `gramscope could not observe part of a bot (${errorTypeOf(error)}: ${errorMessageOf(error)}). The bot is ` +
      "not affected, but some of its events are missing. If the bot, its contexts and its clients are " +
      "neither frozen nor proxies, please report this as a fault in gramscope.",
    { printIfUnheard: true },
  );
}
