import { asString, read } from "../values.js";

/** An optional peer's name, and its loader from peers/. */
export type Peer = readonly [name: string, load: () => { exports: unknown } | { error: unknown }];

/** Loads the first of `peers` that is installed, or says how to install one. */
export function loadPeer<Module>(neededBy: string, ...peers: [Peer, ...Peer[]]): Module {
  for (const [name, load] of peers) {
    const loaded = load();
    if ("exports" in loaded) return loaded.exports as Module;
    if (!isMissing(name, loaded.error)) throw loaded.error;
  }
  const [[name]] = peers;
  throw new Error(`${neededBy} needs the package ${name}. Install it with: npm install ${name}`);
}

/** Hosts and bundlers word it differently, but each quotes the name. A peer that lacks a package of its own quotes that. */
function isMissing(name: string, error: unknown): boolean {
  const [headline = ""] = (asString(read(error, "message")) ?? "").split("\n");
  return headline.includes(`'${name}'`) || headline.includes(`"${name}"`);
}
