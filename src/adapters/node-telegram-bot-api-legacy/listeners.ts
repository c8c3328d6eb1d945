import { givenName, type Publisher } from "../../core/adapter-api.js";
import { patch, patchAccess } from "../../util/patch.js";
import { isObject, read } from "../../util/values.js";
import { hasSeam } from "../shared/adapter.js";
import { UNKNOWN_GATE } from "../shared/gates.js";
import { type CodeLine, middlewareName, triggerName, UNKNOWN_LINE } from "../shared/naming.js";
import { type DeclaredStep, type Gate, rosterOf } from "../shared/roster.js";
import { declareHandler } from "../shared/steps.js";
import { eventGate, patternGate } from "./gates.js";
import type { Bot, CallbackEntry, Listener, Registered } from "./types.js";

// Listeners stay registered as they are, and get a stand-in only for the moment of the dispatch. So
// whatever lists or removes them works as before, and those from before `instrument` have names too.

/** Runs `call`, which calls `listener`, as a handler of the update in progress. */
export type Dispatch = (step: DeclaredStep, listener: object, call: () => unknown) => unknown;

type Declare = (listener: object, name: string, gate: Gate, codeLine?: CodeLine) => DeclaredStep;

const ADDING_METHODS = ["on", "addListener", "once", "prependListener", "prependOnceListener"];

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

  // A listener need not return its promise, so once updates flow, any new one may stem from an update.
  const declare: Declare = (listener, name, gate, codeLine) => {
    const declared = (): DeclaredStep =>
      declareHandler(listener, givenName(listener) ?? name, undefined, {
        codeLine,
        isLate: updates.hasHadUpdate(),
      });
    return updates.hasHadUpdate() ? declared() : rosterOf(bot).behind(gate).collect(declared);
  };

  const watchList = (
    method: "onText" | "onReplyToMessage",
    list: () => CallbackEntry[] | undefined,
    nameOf: (entry: CallbackEntry, callback: object) => string,
    gateOf: (entry: CallbackEntry) => Gate,
  ): void => {
    const watch = (entry: CallbackEntry | undefined, codeLine?: CodeLine): void => {
      if (typeof entry?.callback !== "function") return;
      const { callback } = entry;
      const step = declare(callback, nameOf(entry, callback), gateOf(entry), codeLine);
      watchCallback(entry, step, updates);
    };
    for (const entry of list() ?? []) watch(entry, UNKNOWN_LINE);
    patch(bot, method, (register) => (...args) => {
      const last = list()?.at(-1);
      const result = register.apply(bot, args);
      if (list()?.at(-1) !== last) watch(list()?.at(-1));
      return result;
    });
  };

  if (on) instrumentEmit(bot, updates, watchEvents(bot, declare));
  if (onText) {
    watchList(
      "onText",
      () => bot._textRegexpCallbacks,
      ({ regexp }, callback) =>
        triggerName("onText", updates.hasHadUpdate() ? middlewareName(callback) : regexp),
      ({ regexp }) => patternGate(regexp, bot),
    );
  }
  if (onReply) {
    watchList(
      "onReplyToMessage",
      () => bot._replyListeners,
      (_, callback) => triggerName("onReplyToMessage", middlewareName(callback)),
      () => UNKNOWN_GATE,
    );
  }
  return on && onText && onReply;
}

/** The framework reads `callback` as it dispatches. Anyone else who reads it gets the original. */
function watchCallback(entry: CallbackEntry, step: DeclaredStep, updates: Updates): void {
  patchAccess(entry, "callback", {
    get(stored) {
      const dispatch = updates.dispatch();
      if (dispatch === undefined) return stored;
      const callback = stored as Listener;
      return (...args: unknown[]) => dispatch(step, callback, () => callback.apply(entry, args));
    },
  });
}

/** Gives the step of a listener for an event. */
type StepOf = (event: string | symbol, listener: Listener, codeLine?: CodeLine) => DeclaredStep;

/** Declares the listeners that the bot has, and each that it gains. */
function watchEvents(bot: Bot, declare: Declare): StepOf {
  const steps = new WeakMap<object, Map<string | symbol, DeclaredStep>>();
  const stepOf: StepOf = (event, fn, codeLine) => {
    // Node's emitter wraps a listener for `once`.
    const own = read(fn, "listener");
    const listener = isObject(own) ? own : fn;
    const byEvent = steps.get(listener) ?? new Map<string | symbol, DeclaredStep>();
    const step = byEvent.get(event) ?? declare(listener, `on:${String(event)}`, eventGate(event), codeLine);
    steps.set(listener, byEvent.set(event, step));
    return step;
  };

  for (const [event, entries] of Object.entries(bot._events ?? {})) {
    for (const entry of [entries ?? []].flat()) {
      stepOf(event, typeof entry === "function" ? entry : entry.fn, UNKNOWN_LINE);
    }
  }
  for (const method of ADDING_METHODS) {
    patch(bot as unknown as Record<string, Listener>, method, (add) => {
      return function (...args) {
        const result = add.apply(this, args);
        const [event, listener] = args;
        if (typeof listener === "function") stepOf(event as string | symbol, listener as Listener);
        return result;
      };
    });
  }
  return stepOf;
}

/** Both emitters read an event's listeners once, so the stand-ins can leave before the first is called. */
function instrumentEmit(bot: Bot, updates: Updates, stepOf: StepOf): void {
  patch(bot, "emit", (emit) => (event, ...args) => {
    const dispatch = updates.dispatch();
    const table = bot._events;
    const registered = dispatch && table?.[event];
    if (!dispatch || !table || !registered) return emit.call(bot, event, ...args);

    const restore = (): void => {
      if (table[event] === standIns) table[event] = registered;
    };
    const standIn = (entry: Registered): Registered => {
      const record = typeof entry === "function" ? { fn: entry, context: bot, once: false } : entry;
      const step = stepOf(event, record.fn, UNKNOWN_LINE);
      const fn: Listener = (...given) => {
        restore();
        // eventemitter3 does this itself, by identity. Node's emitter leaves it to a wrapper with a `listener`.
        if (record.once) bot.removeListener(event, record.fn, undefined, true);
        const call = (): unknown => record.fn.apply(record.context, given);
        return dispatch(step, record.fn, call);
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
