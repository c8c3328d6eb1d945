import type { CodeSite, Events } from "../core/public.js";
import { redactError } from "../redaction/redact-error.js";
import { reasonOf } from "../telegram/error-code.js";
import { routineReasons } from "../telegram/reasons.js";
import { isBotCode } from "../util/callers.js";
import { fromProjectRoot } from "../util/host/project.js";
import { limits } from "../util/limits.js";
import { isRefusal } from "../util/refusals.js";
import { framesOf, type StackFrame } from "../util/stack.js";
import { cutBytes } from "../util/text.js";
import { constantCodeOf } from "../util/values.js";
import type { ErrorLink, ErrorRecord } from "./entry.js";
import { keyOf } from "./error-key.js";

/** What an event knows of an error. */
export interface Thrown {
  readonly bot: string;
  readonly error?: unknown;
  /** Where its step was registered, and where those round it were. */
  readonly site?: CodeSite | undefined;
  readonly callers?: readonly CodeSite[] | undefined;
  /** The failed call that it stands for. */
  readonly request?: Events["request.stop"] | undefined;
}

/** `step` is the name of the handler or middleware that it came from. */
export function recordError(thrown: Thrown, step: string | undefined): ErrorRecord {
  const { bot, request } = thrown;
  const copy = redactError(thrown.error);
  const origin = originOf(framesOf(copy), thrown, step);
  const reason = request?.reason ?? reasonOf(thrown.error);
  // A framework makes the error of every failed call on one line, and a returned call leaves no line of the bot's.
  const key = request
    ? keyOf(bot, [request.method, reason], reason === "other" ? (request.description ?? "") : "")
    : keyOf(bot, [copy.name, constantCodeOf(copy), ...origin.place], copy.message);
  return {
    errorType: copy.name,
    errorMessage: copy.message,
    code: request ? reason : constantCodeOf(copy),
    key,
    site: request ? [thrown.site, origin.site].find(isInBot) : origin.site,
    networkError: request?.networkError,
    routine: routineReasons.includes(reason) || isRefusal(thrown.error) || undefined,
    chain: chainOf(copy),
  };
}

/** `TypeError: x is not a function` */
export function headlineOf(
  { errorType, errorMessage }: Pick<ErrorRecord, "errorType" | "errorMessage">,
  bytes: number = limits.headlineBytes,
): string {
  return cutBytes([errorType, errorMessage.trim()].filter(Boolean).join(": "), bytes);
}

interface Origin {
  readonly site: ErrorRecord["site"];
  /** The file and the function, for the key. */
  readonly place: readonly (string | undefined)[];
}

function originOf(
  frames: readonly StackFrame[],
  { site, callers = [] }: Thrown,
  step: string | undefined,
): Origin {
  // A name such as `bot.ts:14` would change with each line that is added above it.
  const stepName = step?.replace(/(\.\w+):\d+/, "$1").replace(/#\w+$/, "");
  const index = frames.findIndex(isBotCode);
  const frame = frames[index];
  if (frame && !(frame.isAsync && isInCaller(siteOf(frame), site, callers))) {
    const own = siteOf(frame);
    const name = enclosingName(frames.slice(index)) ?? (own.file === site?.file ? stepName : undefined);
    return { site: own, place: [own.file, name] };
  }
  if (site?.file !== undefined) return { site, place: [site.file, site.function ?? stepName] };
  const foreign = frames.find((one) => one.package !== undefined && one.package !== "gramscope");
  if (foreign === undefined) return { site, place: [stepName] };
  const file = foreign.path.split(/[\\/]/).at(-1);
  return {
    site: { file, line: foreign.line, package: foreign.package },
    place: [foreign.package, file, foreign.function],
  };
}

function isInBot(site: ErrorRecord["site"]): boolean {
  return site?.file !== undefined && site.package === undefined;
}

function siteOf({ path, line, function: name }: StackFrame): CodeSite {
  return { function: name, file: fromProjectRoot(path), line };
}

/** The first frame's function, or that of the nearest named one which it is a callback in. */
function enclosingName(frames: readonly StackFrame[]): string | undefined {
  for (const frame of frames) {
    const isNative = frame.place === undefined;
    if (!isNative && frame.path !== frames[0]?.path) return undefined;
    if (!isNative && frame.function !== undefined) return frame.function;
  }
  return undefined;
}

/** A step that returns a promise leaves the stack, and the first line of the bot's is then a middleware's `await next()`. */
function isInCaller(frame: CodeSite, site: CodeSite | undefined, callers: readonly CodeSite[]): boolean {
  if (frame.function !== undefined)
    return frame.function !== site?.function && callers.some((caller) => caller.function === frame.function);
  // A nameless function stands where it is registered, so the frame is in the last one that begins above it.
  const above = [...callers, ...(site ? [site] : [])].filter(
    ({ function: name, file, line = Infinity }) =>
      name === undefined && file === frame.file && line <= (frame.line ?? 0),
  );
  const nearest = above.sort((a, b) => (a.line ?? 0) - (b.line ?? 0)).at(-1);
  return nearest !== undefined && nearest !== site;
}

function chainOf(error: Error): ErrorLink[] {
  const chain = withCauses(error).map(linkOf);
  while (chain.length > 1 && JSON.stringify(chain).length > limits.chainLength) chain.pop();
  return chain;
}

/** A redacted copy has no cycles and few causes. */
function withCauses(error: Error): Error[] {
  const { cause, errors = [] } = error as { cause?: Error; errors?: Error[] };
  return [error, ...[...(cause ? [cause] : []), ...errors].flatMap(withCauses)];
}

function linkOf(error: Error): ErrorLink {
  const frames = framesOf(error)
    .slice(0, limits.frames)
    .map((frame) => ({ text: cutBytes(frame.text.trim(), limits.headlineBytes), own: isBotCode(frame) }));
  return { type: error.name, message: error.message, frames };
}
