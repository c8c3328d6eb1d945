import { bySource, compact } from "../shared/naming.js";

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

/** Each with pieces of its text that a minifier keeps: properties and strings, with white space left out. */
const KNOWN: readonly (readonly [KnownFunction, ...RegExp[]])[] = [
  [{ kind: "plugin", name: "session" }, /foundcachedsession,reusingfromcache/],
  // That of older versions, which keeps no cache.
  [
    { kind: "plugin", name: "session" },
    /==null\)\{?returnawait.*\.session=await([\w$]+)\.get\(([\w$]+)\).*\.session==null.*\1\.delete\(\2\)/,
  ],
  [{ kind: "plugin", name: "Stage" }, /\.scene=/, /this\.scenes/, /this\.options/],
  [{ kind: "plugin", name: "useNewReplies" }, /\.reply=([\w$]+)\.reply[,;][\w$]+\.replyWithPhoto=\1\./],
  [
    { kind: "plugin", name: "log" },
    /^\([\w$]+,[\w$]+\)=>[({][\w$]+\(JSON\.stringify\([\w$]+\.update,null,2\)/,
  ],
  [{ kind: "folded" }, /next\(\)calledmultipletimes/],
  [{ kind: "folded" }, /=>Promise\.resolve\([\w$]+\([\w$]+\)\)\.then\(\(?[\w$]+\)?=>[\w$]+\.unwrap\(/],
  [{ kind: "steps" }, /\.wizard\.selectStep\(0\)/, /\.unwrap\(/],
  [{ kind: "internal" }, /\.wizard=new/, /this\.steps/],
  [{ kind: "internal" }, /\.scene\.current/, /\.passThru\(\)/],
  [
    { kind: "internal" },
    /^function(?:isSessionContext\d*|[\w$]{1,3})\([\w$]+\)\{return["']session["']in[\w$]+;?\}$/,
  ],
  [{ kind: "internal" }, /this\.routeFn\(/, /this\.otherwiseHandler/],
];

const find = bySource((source) => {
  const text = compact(source);
  return KNOWN.find(([, ...pieces]) => pieces.every((piece) => piece.test(text)))?.[0];
});

export function knownFunction(value: unknown): KnownFunction | undefined {
  return typeof value === "function" ? find(value) : undefined;
}

/** Whether `chain` does nothing, as that of an empty composer. */
export function isPassThru(chain: unknown): boolean {
  return typeof chain === "function" && onlyCallsNext(chain);
}

const onlyCallsNext = bySource((source) => /^\([\w$]+,([\w$]+)\)=>\1\(\)$/.test(compact(source)));

/** The whole text of such a filter, once `skeleton` has made it the same minified or not. */
const KEY_FILTER =
  /^([\w$]+)=>if!"(\w+)"in\1returnfalsefor(?:const|let|var)([\w$]+)of[\w$]+if!\3in\1\.\2returnfalsereturntrue$/;

function skeleton(source: string): string {
  return compact(source)
    .replace(/[(){};]/g, "")
    .replace(/['`]/g, '"')
    .replaceAll("return!1", "returnfalse")
    .replaceAll("return!0", "returntrue");
}

const filteredKind = bySource((source) => KEY_FILTER.exec(skeleton(source))?.[2]);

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
