import { AsyncLocalStorage } from "node:async_hooks";
import type { Anchor } from "./anchor.js";
import { allBots } from "./bots.js";
import type { SpanEvent } from "./events.js";
import type { Progress } from "./in-flight.js";

/** Where the running code stands within an update. */
export interface Frame {
  readonly progress: Progress;
  readonly anchor: Anchor;
  /** The innermost span that anyone hears. */
  readonly event: SpanEvent | undefined;
  readonly handler: string | undefined;
}

/** The update in progress. */
export interface Current {
  bot: string;
  updateId?: number | undefined;
  chatId?: number | undefined;
  userId?: number | undefined;
  /** Absent until a handler has matched. */
  handler?: string | undefined;
}

// On Node 20 and 22 a storage in use taxes every promise in the process, so it runs only on demand.
const storage = new AsyncLocalStorage<Frame>();
let holders = 0;
let heldForCurrent = false;

/** Turns the async context on, until the returned function is called. */
export function holdAsyncContext(): () => void {
  holders++;
  return () => {
    if (--holders === 0) storage.disable();
  };
}

export function hasAsyncContext(): boolean {
  return holders > 0;
}

export function runInFrame<T>(frame: Frame, work: () => T): T {
  return storage.run(frame, work);
}

export function currentFrame(): Frame | undefined {
  return holders > 0 ? storage.getStore() : undefined;
}

/**
 * The update that the calling code works for, or `undefined` outside one.
 *
 * The first call turns the async context on. Make that call at start-up: updates that began
 * earlier cannot be told apart, so they are recognised only while there is just one of them.
 *
 * @example
 * const logger = pino({ mixin: () => ({ ...current() }) });
 */
export function current(): Current | undefined {
  if (!heldForCurrent) {
    heldForCurrent = true;
    holdAsyncContext();
  }
  const frame = storage.getStore();
  const progress = frame?.progress ?? soleUnframedUpdate();
  if (progress === undefined) return undefined;
  const { updateId, chatId, userId } = progress.facts;
  return { bot: progress.source.bot, updateId, chatId, userId, handler: frame?.handler ?? progress.handler };
}

let unframed: Progress[] | undefined;

function soleUnframedUpdate(): Progress | undefined {
  unframed ??= allBots().flatMap((bot) => [...bot.inFlight].filter((progress) => !progress.framed));
  // With several, the last one left could be mistaken for the timers that the others left behind.
  return unframed.length === 1 && !unframed[0]?.ended ? unframed[0] : undefined;
}
