import { cleanName } from "../../redaction/clean-name.js";
import { readCallers } from "../../util/callers.js";
import { fromProjectRoot } from "../../util/host/project.js";
import { limits } from "../../util/limits.js";
import type { StackFrame } from "../../util/stack.js";
import { asString, read } from "../../util/values.js";
import type { CodeSite } from "../events/types.js";
import type { NamedStep } from "./step-state.js";

/** The site of `subject`, which the code in `callers` registers. */
export function codeSite(subject: unknown, callers: readonly StackFrame[]): CodeSite | undefined {
  const name = functionName(subject);
  // A frame that only awaits, such as the `main` of a NestJS app, registers nothing.
  const frame = callers.find((one) => one.package === undefined && !one.isAsync);
  if (name === undefined && frame === undefined) return undefined;
  return Object.freeze({
    ...(name !== undefined && { function: name }),
    ...(frame?.line !== undefined && { file: fromProjectRoot(frame.path), line: frame.line }),
  });
}

/** The name as a stack frame has it: `save` for `bound save` and for `Orders.save`. */
function functionName(subject: unknown): string | undefined {
  const own = typeof subject === "function" ? asString(read(subject, "name")) : undefined;
  const name = own
    ?.replace(/^(?:bound )+/, "")
    .split(".")
    .at(-1);
  return name && name !== "default" ? cleanName(name) : undefined;
}

type Sites = Map<string, CodeSite | undefined>;

const sitesByName: Record<NamedStep["kind"], Sites> = { handler: new Map(), middleware: new Map() };

/** A step that has no registration, such as one of `traced`. Only the first call with a name reads the stack. */
export function namedAsItRuns(kind: NamedStep["kind"], given: string, work: unknown): NamedStep {
  const name = cleanName(given);
  const sites = sitesByName[kind];
  if (!sites.has(name) && sites.size < limits.labelValues) sites.set(name, codeSite(work, readCallers()));
  return { kind, name, site: sites.get(name) };
}
