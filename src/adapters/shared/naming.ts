import { fileURLToPath } from "node:url";
import { cleanName, givenName } from "../../core/names.js";
import { asString, read } from "../../core/values.js";

// Names are worked out once, at registration, and only from the bot's code.

/** `command:help|ayuda`, `hears:/^hi/`, `filter:isAdmin`. */
export function triggerName(method: string, trigger: unknown): string {
  return cleanName(`${method}:${describeTrigger(trigger)}`);
}

export function describeTrigger(trigger: unknown): string {
  if (Array.isArray(trigger)) return trigger.map(describeTrigger).join("|");
  if (typeof trigger === "function") return ownName(trigger) ?? callSite();
  if (typeof trigger !== "object" || trigger === null || trigger instanceof RegExp) return String(trigger);
  // A reaction or a callback-data schema.
  const label = ["emoji", "custom_emoji_id", "nameId", "type"]
    .map((key) => read(trigger, key))
    .find(asString);
  return asString(label) ?? ownName(trigger) ?? callSite();
}

/** The name from `named`, else that of the function or class, else `site`: where it is being registered. */
export function middlewareName(middleware: object, site: () => string = callSite): string {
  return givenName(middleware) ?? cleanName(ownName(middleware) ?? site());
}

function ownName(value: object): string | undefined {
  const bearer = typeof value === "function" ? value : read(value, "constructor");
  const name = asString(read(bearer, "name"))?.replace(/^(?:bound )+/, "");
  return name && name !== "Object" && name !== "default" ? name : undefined;
}

const OWN_URL = new URL("../..", import.meta.url).href;
const OWN_PATH = OWN_URL.startsWith("file:") ? fileURLToPath(OWN_URL) : OWN_URL;
const OWN_FOLDERS = [OWN_URL, OWN_PATH, OWN_PATH.replace(/dist([\\/])$/, "src$1")];
const FRAME = /([^\\/(\s]+):(\d+):\d+\)?$/;

/** The nearest caller in the bot's own code, as `bot.ts:14`. */
export function callSite(): string {
  const frames = stackLines().filter((line) => FRAME.test(line) && !/[ (]node:/.test(line));
  // Bundled into one file with the bot, we cannot tell our frames from its.
  const outside = /[\\/]naming\.[jt]s:/.test(frames[0] ?? "")
    ? frames.filter((line) => !OWN_FOLDERS.some((folder) => line.includes(folder)))
    : [];
  const frame = outside.find((line) => !line.includes("node_modules")) ?? outside[0];
  const [, file, line] = FRAME.exec(frame ?? "") ?? [];
  return file ? `${file.replace(/\?.*/, "")}:${line}` : "anonymous";
}

// Read as text, not as call sites, so that source maps apply.
function stackLines(): string[] {
  const limit = Error.stackTraceLimit;
  Reflect.set(Error, "stackTraceLimit", 30);
  const { stack } = new Error();
  Reflect.set(Error, "stackTraceLimit", limit);
  return typeof stack === "string" ? stack.split("\n") : [];
}
