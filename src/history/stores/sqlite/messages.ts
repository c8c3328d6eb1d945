import type { MessagePort } from "node:worker_threads";
import type { Settings } from "./file.js";
import type { Trouble } from "./trouble.js";

// What the bot's thread and the store's thread say to each other.

export interface ThreadData {
  readonly settings: Settings;
  readonly box: string | undefined;
  /** Shared cells, at the places that `CELL` names. */
  readonly cells: Int32Array;
  readonly gate: Int32Array;
}

export const CELL = {
  /** The id of the last request that the thread has taken up, and done all of unless it is a query. */
  taken: 0,
  /** The id of the last append that failed. */
  failed: 1,
} as const;

export interface Request {
  readonly id: number;
  readonly method: "append" | "query" | "claim" | "note" | "forget" | "prune" | "close";
  /** The method's arguments. A batch comes as JSON, which is quicker to copy and has a size. */
  readonly args: readonly unknown[];
  /** For a caller that blocks: the reply goes to `port`, and then `signal` turns 1. */
  readonly urgent?: { readonly port: MessagePort; readonly signal: Int32Array };
}

/** Opens a line to the code that shares the thread with the store. */
export interface Visit {
  readonly visitor: MessagePort;
}

export interface Fault {
  readonly message: string;
  /** Absent if the request was at fault, and not the history. */
  readonly trouble?: Trouble | undefined;
}

/** One with no id tells of trouble in the thread's own work. */
export interface Reply {
  readonly id?: number;
  readonly result?: unknown;
  readonly fault?: Fault;
}
