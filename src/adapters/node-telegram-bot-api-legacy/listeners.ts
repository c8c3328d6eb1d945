import { givenName, type Publisher } from "../../core/adapter-api.js";
import { cleanName } from "../../redaction/clean-name.js";
import { patch, patchAccess } from "../../util/patch.js";
import { isObject, read } from "../../util/values.js";
import { hasSeam } from "../shared/adapter.js";
import { middlewareName, triggerName } from "../shared/naming.js";
import type { Bot, CallbackEntry, Listener, Registered } from "./types.js";

// Listeners stay registered as they are, and get a stand-in only for the moment of the dispatch. So
// whatever lists or removes them works as before, and those from before `instrument` have names too.

/** Runs `call`, which calls `listener`, as a handler of the update in progress. */
export type Dispatch = (name: string, listener: object, call: () => unknown) => unknown;

export interface Updates {
  /** The dispatch that the framework is in the middle of. */
  dispatch(): Dispatch | undefined;
  hasHadUpdate(): boolean;
}

/** Makes a handler of each listener that an update reaches. False if some kind of them is out of sight. */
export function instrumentListeners(bot: Bot, publisher: Publisher, updates: Updates): boolean {
  const seam = (present: boolean, name: string, method: string): boolean =>
    hasSeam(publisher, present, name, `handler events for ${method}()`);
  const on = seam(isObject(bot._events), "_events", "on");
  const onText = seam(Array.isArray(bot._textRegexpCallbacks), "_textRegexpCallbacks", "onText");
  const onReply = seam(Array.isArray(bot._replyListeners), "_replyListeners", "onReplyToMessage");

  const watchList = (
    method: "onText" | "onReplyToMessage",
    list: () => CallbackEntry[] | undefined,
    nameOf: (entry: CallbackEntry, callback: object) => string,
  ): void => {
    const watch = (entry: CallbackEntry | undefined): void => {
      if (typeof entry?.callback !== "function") return;
      watchCallback(entry, givenName(entry.callback) ?? nameOf(entry, entry.callback), updates);
    };
    list()?.forEach(watch);
    patch(bot, method, (register) => (...args) => {
      const last = list()?.at(-1);
      const result = register.apply(bot, args);
      if (list()?.at(-1) !== last) watch(list()?.at(-1));
      return result;
    });
  };

  if (on) instrumentEmit(bot, updates);
  if (onText) {
    // A listener need not return its promise, so once updates flow, any pattern may stem from one.
    watchList(
      "onText",
      () => bot._textRegexpCallbacks,
      ({ regexp }, callback) =>
        triggerName("onText", updates.hasHadUpdate() ? middlewareName(callback) : regexp),
    );
  }
  if (onReply) {
    watchList(
      "onReplyToMessage",
      () => bot._replyListeners,
      (_, callback) => triggerName("onReplyToMessage", middlewareName(callback)),
    );
  }
  return on && onText && onReply;
}

/** The framework reads `callback` as it dispatches. Anyone else who reads it gets the original. */
function watchCallback(entry: CallbackEntry, name: string, updates: Updates): void {
  patchAccess(entry, "callback", {
    get(stored) {
      const dispatch = updates.dispatch();
      if (dispatch === undefined) return stored;
      const callback = stored as Listener;
      return (...args: unknown[]) => dispatch(name, callback, () => callback.apply(entry, args));
    },
  });
}

/** Both emitters read an event's listeners once, so the stand-ins can leave before the first is called. */
function instrumentEmit(bot: Bot, updates: Updates): void {
  patch(bot, "emit", (emit) => (event, ...args) => {
    const dispatch = updates.dispatch();
    const table = bot._events;
    const registered = dispatch && table?.[event];
    if (!dispatch || !table || !registered) return emit.call(bot, event, ...args);

    const restore = (): void => {
      if (table[event] === standIns) table[event] = registered;
    };
    const name = cleanName(`on:${String(event)}`);
    const standIn = (entry: Registered): Registered => {
      const record = typeof entry === "function" ? { fn: entry, context: bot, once: false } : entry;
      const fn: Listener = (...given) => {
        restore();
        // eventemitter3 does this itself, by identity. Node's emitter leaves it to a wrapper with a `listener`.
        if (record.once) bot.removeListener(event, record.fn, undefined, true);
        const own = read(record.fn, "listener");
        const call = (): unknown => record.fn.apply(record.context, given);
        return dispatch(givenName(isObject(own) ? own : record.fn) ?? name, record.fn, call);
      };
      return typeof entry === "function" ? fn : { ...record, fn, once: false };
    };
    const standIns = Array.isArray(registered) ? registered.map(standIn) : standIn(registered);

    table[event] = standIns;
    try {
      return emit.call(bot, event, ...args);
    } finally {
      restore();
    }
  });
}
