import type { Socket } from "node:net";
import { shared } from "../shared.js";
import { exitLimit } from "./exit-limit.js";
import { onNode } from "./runtime.js";
import { startTimer, type Timer } from "./timers.js";

// A connect or a write that is in progress keeps Node alive even on an unreferenced socket, and there is no
// `beforeExit` then. So while we have such sockets, we look now and then whether they are all that is left.

const LOOK_EVERY = 100;

/**
 * What Node lists for a process with no work of its own: the standard streams, and the requests of
 * unreferenced sockets. A socket of the bot's own would be listed beside its requests.
 */
const NO_WORK = /^(?:Pipe|TTY|GetAddrInfoReq|\w*(?:Connect|Write|Shutdown))Wrap$|^CloseReq$/;

const state = shared("stuckSockets", () => ({
  /** Each with the time since when it has been seen waiting, if it is. */
  sockets: new Map<Socket, number | undefined>(),
  listeners: new Set<() => void>(),
  timer: undefined as Timer | undefined,
}));

/** Destroys an unreferenced socket that has waited for `exitLimit()`, if nothing else keeps the process alive. */
export function watchSocket(socket: Socket): void {
  if (!onNode) return;
  state.sockets.set(socket, undefined);
  state.timer ??= startTimer(LOOK_EVERY, look);
}

export function forgetSocket(socket: Socket): void {
  state.sockets.delete(socket);
}

/** Calls `listener` when only such sockets are left. It can put off their end with a referenced timer. */
export function onStuck(listener: () => void): () => void {
  state.listeners.add(listener);
  return () => void state.listeners.delete(listener);
}

function look(): void {
  const now = performance.now();
  const waiting = new Map<Socket, number>();
  for (const [socket, since = now] of state.sockets) {
    if (socket.connecting || socket.writableLength > 0) waiting.set(socket, since);
    if (socket.destroyed) state.sockets.delete(socket);
    else state.sockets.set(socket, waiting.get(socket));
  }
  state.timer = state.sockets.size > 0 ? startTimer(LOOK_EVERY, look) : undefined;
  if (waiting.size === 0 || hasWork()) return;
  for (const listener of state.listeners) listener();
  if (hasWork()) return;
  for (const [socket, since] of waiting) {
    if (now - since + LOOK_EVERY < exitLimit()) continue;
    socket.on("error", () => {}).destroy(new Error("no answer before the end of the process"));
  }
}

function hasWork(): boolean {
  return !process.getActiveResourcesInfo().every((name) => NO_WORK.test(name));
}
