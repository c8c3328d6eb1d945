import { bySource } from "../shared/naming.js";

// Telegraf's own functions are nameless closures, which only their text tells apart. One that changes
// beyond recognition is named like any other.

export type KnownFunction =
  /** A middleware that Telegraf ships. */
  | { readonly kind: "plugin"; readonly name: string }
  /** A chain that was folded before we could see its members. */
  | { readonly kind: "folded" }
  /** The end of a wizard's chain, which runs the current step. */
  | { readonly kind: "steps" }
  | { readonly kind: "internal" };

/** Each with pieces of its text, white space left out. */
const KNOWN: readonly (readonly [KnownFunction, ...string[]])[] = [
  [{ kind: "plugin", name: "session" }, "getSessionKey(ctx)", "store.get(key)", "store.delete(key)"],
  [{ kind: "plugin", name: "Stage" }, ".scene=", "this.scenes", "this.options"],
  [{ kind: "plugin", name: "useNewReplies" }, "ctx.reply=replyContext.reply"],
  [{ kind: "plugin", name: "log" }, "logFn(JSON.stringify(ctx.update"],
  [{ kind: "folded" }, "next()calledmultipletimes"],
  [{ kind: "folded" }, "Promise.resolve(factoryFn(ctx))"],
  [{ kind: "steps" }, ".wizard.selectStep(0)", ".unwrap("],
  [{ kind: "internal" }, ".wizard=new", "this.steps"],
  [{ kind: "internal" }, ".scene.current", ".passThru()"],
  [{ kind: "internal" }, "isSessionContext(ctx){return"],
  [{ kind: "internal" }, "this.routeFn(", "this.otherwiseHandler"],
];

const compact = (source: string): string => source.replace(/\s+/g, "");

const find = bySource((source) => {
  const text = compact(source);
  return KNOWN.find(([, ...pieces]) => pieces.every((piece) => text.includes(piece)))?.[0];
});

export function knownFunction(value: unknown): KnownFunction | undefined {
  return typeof value === "function" ? find(value) : undefined;
}

/** Whether `chain` does nothing, as that of an empty composer. */
export function isPassThru(chain: unknown): boolean {
  return typeof chain === "function" && onlyCallsNext(chain);
}

const onlyCallsNext = bySource((source) => /^\(\w+,(\w+)\)=>\1\(\)$/.test(compact(source)));

const KEY_FILTER =
  /^\(update\)=>\{if\(!\(["'](\w+)["']inupdate\)\)returnfalse;for\(const(\w+)ofkeys\)\{if\(!\(\2inupdate\.\1\)\)returnfalse;\}returntrue;\}$/;

const filteredKind = bySource((source) => KEY_FILTER.exec(compact(source))?.[1]);

/**
 * `message:text` for `message("text")` of telegraf/filters, and anything else as it is. Such a filter
 * keeps its keys in its closure, and does nothing but look for them, so a stand-in update learns them.
 */
export function spellFilter(filter: unknown): unknown {
  if (Array.isArray(filter)) return filter.map(spellFilter);
  if (typeof filter !== "function") return filter;
  const kind = filteredKind(filter);
  if (kind === undefined) return filter;
  const keys: string[] = [];
  filter({ [kind]: new Proxy({}, { has: (_, key) => keys.push(String(key)) > 0 }) });
  return keys.length > 0 ? `${kind}:${keys.join("&")}` : kind;
}
