import type { MessagePort } from "node:worker_threads";
import { shared } from "../util/shared.js";
import type { Death } from "./black-box/remains.js";
import type { Readable } from "./query.js";
import type { Recorder } from "./recorder.js";
import type { Blocking, GroupChange, Store } from "./store.js";

// How other subscribers find the history on disk. It imports nothing that needs a disk, so any host can load it.

/** Each `on…` returns the function that ends its listening. A listener's throw is reported as a subscriber's. */
export interface ActiveHistory {
  /** The folder, as an absolute path. */
  readonly path: string;
  readonly maxSize: number;
  readonly includeContent: boolean;
  readonly recorder: Recorder;
  readonly store: Store & Blocking;
  /** Answers for all processes of the folder, with their updates in progress. */
  readonly reader: Readable;
  /** This process's black box, unless it could not be made. A thread reads it with `parseBox`. */
  readonly boxFile: string | undefined;
  /** It has met trouble, and may be missing what has happened since. */
  readonly hasFailed: boolean;
  /** A line to its thread, which watches the box. Nothing, if it has no such thread. */
  visitThread(): MessagePort | undefined;
  /** Whether it records the bot of this name. */
  hears(bot: string): boolean;
  /** Hears what each failure of this process did to its group. */
  onGroupChange(listener: (change: GroupChange) => void): () => void;
  /** Hears each death that this process has recovered, also those so far. No sibling hears the same one. */
  onDeath(listener: (death: Death) => void): () => void;
}

type Listener = (history: ActiveHistory | undefined) => void;

const state = shared("histories", () => ({ on: new Set<ActiveHistory>(), listeners: new Set<Listener>() }));

/** The history that is on. It comes on with the first bot, or at once in a script that has run one before. */
export function activeHistory(): ActiveHistory | undefined {
  return state.on.values().next().value;
}

/**
 * Calls `listener` with the history when it comes on, which is at once if it is on, and with nothing when it goes
 * off. Returns the function that ends this.
 */
export function onHistory(listener: Listener): () => void {
  const own: Listener = (history) => listener(history);
  state.listeners.add(own);
  if (activeHistory()) own(activeHistory());
  return () => void state.listeners.delete(own);
}

/** Lists a history until the returned function is called. `guard` runs each listener. */
export function announceHistory(history: ActiveHistory, guard: (work: () => void) => void): () => void {
  const change = (work: () => void): void => {
    const before = activeHistory();
    work();
    if (activeHistory() === before) return;
    for (const listener of [...state.listeners]) guard(() => listener(activeHistory()));
  };
  change(() => state.on.add(history));
  return () => change(() => state.on.delete(history));
}
