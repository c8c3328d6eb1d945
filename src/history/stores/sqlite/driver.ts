import { createRequire } from "node:module";
import { isAbsolute, resolve } from "node:path";
import findBetterSqlite from "#peers/better-sqlite3";
import findLibsql from "#peers/libsql";
import { quietBuiltin } from "../../../util/host/builtin.js";
import type { Driver } from "./connection.js";

const PEERS = { libsql: findLibsql, "better-sqlite3": findBetterSqlite };

/** The first SQLite that is there. It loads no peer, which is left to the thread that uses it. */
export function findDriver(only?: Driver["name"]): Driver {
  for (const name of only ? [only] : (["node:sqlite", "libsql", "better-sqlite3"] as const)) {
    const path = name === "node:sqlite" ? quietBuiltin(name) && name : pathOf(name);
    if (typeof path === "string") return { name, path };
  }
  throw new Error(
    "The history needs SQLite, which Node has from 22.13. On this runtime, install it with: npm install libsql",
  );
}

function pathOf(name: keyof typeof PEERS): string | undefined {
  const found = PEERS[name]();
  if ("exports" in found && typeof found.exports === "string" && isAbsolute(found.exports))
    return found.exports;
  try {
    // A bundle may have no `require` of its own.
    return createRequire(resolve(process.argv[1] ?? "index.js")).resolve(name);
  } catch {
    return undefined;
  }
}
