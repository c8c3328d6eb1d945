import { unnamed } from "../../core/adapter-api.js";
import { bySource } from "./naming.js";

/** Whether a handler is sure never to call `next`, because it has no such parameter or never mentions it. */
export function neverCallsNext(handler: object): boolean {
  return typeof handler === "function" && ignoresSecondArgument(unnamed(handler));
}

/** The parameters of a function whose first is a name or a flat pattern, and whose second, if any, is a name. */
const PARAMETERS =
  /^(?:async\s+)?[\w$]+\s*=>|^[\w$\s]*\(\s*(?:[\w$]+|\{[\w$\s,:]*\})?\s*(?:,\s*([\w$]+)\s*)?\)/;

const ignoresSecondArgument = bySource((source) => {
  const parameters = PARAMETERS.exec(source);
  if (parameters === null || /\barguments\b|\[native code\]/.test(source)) return false;
  const [head, second] = parameters;
  const words = source.slice(head.length).split(/[^\w$]+/);
  return second === undefined || !words.includes(second);
});
