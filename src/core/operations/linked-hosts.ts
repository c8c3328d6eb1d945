import { domainToUnicode } from "node:url";
import { limits } from "../../util/limits.js";
import { isObject } from "../../util/values.js";
import { local } from "../events/span-tree.js";
import type { UpdateEvent } from "../events/types.js";

// A bot may fetch the links that its users send. Such a host is the user's content, as the text is.

/** All the text of an update, and the hosts that its links have led to. */
const texts = local<string>("text of the update");

/** Whether `host` occurs in the update. Without the update nobody can tell, so it may. */
export function isLinked(host: string, update: UpdateEvent | undefined): boolean {
  if (update === undefined) return true;
  const name = host.replace(/:\d+$/, "").replace(/^www\.|^\[|[\].]$/g, "");
  const text = textOf(update);
  return text.includes(name) || text.includes(domainToUnicode(name) || name);
}

/** Where a user's link redirects to tells as much as the link. */
export function noteRedirect(host: string, update: UpdateEvent): void {
  if (!isLinked(host, update)) texts.set(update, `${textOf(update)}\n${host}`);
}

function textOf(update: UpdateEvent): string {
  const text =
    texts.get(update) ??
    stringsIn(update.update, limits.contentDepth).join("\n").normalize("NFKC").toLowerCase();
  texts.set(update, text);
  return text;
}

function stringsIn(root: unknown, depth: number, seen = new Set<object>()): string[] {
  if (typeof root === "string") return [root];
  // The bot's code may have added anything to the update, such as a cycle.
  if (!isObject(root) || depth === 0 || seen.has(root) || ArrayBuffer.isView(root)) return [];
  seen.add(root);
  return Object.values(root).flatMap((value) => stringsIn(value, depth - 1, seen));
}
