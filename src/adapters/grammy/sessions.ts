import { runTask, type SessionWatcher, type UpdateState } from "../../core/adapter-api.js";
import { messageOf } from "../../telegram/input.js";
import { guarded, safely } from "../../util/guard.js";
import { read } from "../../util/values.js";
import { type Step, updateFor } from "../shared/steps.js";
import { knownPlugin } from "./known-plugins.js";
import type { Middleware } from "./types.js";

// The session plugin stores a session only if the bot's code has touched `ctx.session`. So we never read
// that ourselves: we only see what passes through its getter and setter.

/** The session plugin, with the checks told what each update does with its session. Nothing for other middleware. */
export function watchingSession(middleware: Middleware): Step | undefined {
  const name = knownPlugin(middleware)?.name;
  if (name !== "session" && name !== "lazySession") return undefined;
  return guarded(middleware as Step, (plugin) => {
    return function (context, next) {
      const update = updateFor(context);
      if (!update?.ref.inFlight.watched || "session" in context) return plugin.call(this, context, next);
      // The plugin's own property could not be replaced, unless it takes the place of one that can.
      Object.defineProperty(context, "session", { configurable: true, enumerable: true, writable: true });
      return plugin.call(this, context, () => {
        const close = safely(() => watch(context, update, name === "lazySession"));
        return close ? runTask(next, close) : next();
      });
    };
  });
}

/** Returns what to call when the rest of the chain has settled. */
function watch(
  context: object,
  update: UpdateState,
  isLazy: boolean,
): ((failed: boolean) => void) | undefined {
  const { get, set } = Object.getOwnPropertyDescriptor(context, "session") ?? {};
  // A session of several parts is a plain value.
  if (get === undefined || set === undefined) return undefined;
  let watcher = isLazy ? undefined : open(context, update);
  let isTouched = false;
  let latest: { session: unknown } | undefined;
  const loaded = (session: unknown): void => {
    if (latest) return;
    latest = { session };
    if (isLazy) watcher = safely(() => open(context, update));
    safely(() => watcher?.read(session));
  };
  let isClosed = false;
  Object.defineProperty(context, "session", {
    configurable: false,
    get() {
      const value: unknown = get();
      if (isTouched || isClosed) return value;
      isTouched = true;
      // The plugin awaits this promise too, and so reports its rejection.
      if (value instanceof Promise) value.then(loaded, () => {});
      else loaded(value);
      return value;
    },
    set(session) {
      set(session);
      isTouched = true;
      latest = { session };
    },
  });
  return (failed) => {
    isClosed = true;
    safely(() => watcher?.closed(failed ? undefined : latest));
  };
}

/** The plugin keeps its key to itself. Updates of one user in one chat and thread share a session under any usual key. */
function open(context: object, { bot, ref: { inFlight } }: UpdateState): SessionWatcher | undefined {
  const { chatId, userId, type } = inFlight.facts;
  if (chatId === undefined) return undefined;
  const thread = read(messageOf(read(context, "update"), type), "message_thread_id");
  const key = `${chatId} ${userId} ${Number(thread)}`;
  let watcher: SessionWatcher | undefined;
  bot.checks.each("sessionOpened", (check) => {
    watcher ??= check.sessionOpened(inFlight, key);
  });
  return watcher;
}
