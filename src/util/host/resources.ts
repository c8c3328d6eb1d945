import { type AsyncHook, AsyncLocalStorage } from "node:async_hooks";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import type { Socket } from "node:net";
import { shadow } from "../patch.js";
import { shared } from "../shared.js";
import { hasMethods, isObject, read } from "../values.js";
import { onNode } from "./runtime.js";
import { forgetSocket, watchSocket } from "./stuck-sockets.js";

// Finds the sockets and timers of a piece of work, also inside an SDK, by the async context that uses them.

/** Only Node tells of each new socket and timer. */
export const canLoosen = onNode && typeof process.getBuiltinModule === "function";

type Resource = Socket | NodeJS.Timeout;

const state = shared("looseResources", () => ({
  storage: undefined as AsyncLocalStorage<LooseResources> | undefined,
  active: new Set<LooseResources>(),
  holders: new WeakMap<Resource, LooseResources>(),
  stopListening: undefined as (() => void) | undefined,
}));

/**
 * Keeps the sockets and timers of one piece of work unreferenced until `release`. Each then gets the state
 * that its owner last asked for, so a pool or a queue that the bot shares with the work is left as it was.
 */
export class LooseResources {
  /** Each with what gives it back. */
  readonly #held = new Map<Resource, () => void>();

  run<T>(work: () => T): T {
    state.storage ??= new AsyncLocalStorage();
    state.stopListening ??= listen();
    state.active.add(this);
    return state.storage.run(this, work);
  }

  release(): void {
    for (const resource of this.#held.keys()) this.giveBack(resource);
    state.active.delete(this);
    if (state.active.size > 0) return;
    // The hooks cost every promise a little, so they are on only while there is such work.
    state.stopListening?.();
    state.stopListening = undefined;
    state.storage?.disable();
  }

  take(resource: Resource): void {
    state.holders.get(resource)?.giveBack(resource);
    // Work that hangs for good may go on making timers.
    for (const held of this.#held.keys()) if (isSpent(held)) this.giveBack(held);
    if (!state.active.has(this) || isSpent(resource)) return;
    state.holders.set(resource, this);
    this.#held.set(resource, loosen(resource));
    if ("connecting" in resource) watchSocket(resource);
  }

  giveBack(resource: Resource): void {
    this.#held.get(resource)?.();
    this.#held.delete(resource);
    state.holders.delete(resource);
    if ("connecting" in resource) forgetSocket(resource);
  }
}

/** Whether the running code is part of such work. */
export function isLooseWork(): boolean {
  return state.storage?.getStore() !== undefined;
}

/** Returns what ends it. */
function loosen(resource: Resource): () => void {
  let referenced = "hasRef" in resource ? resource.hasRef() : true;
  const note = (wish: boolean) => () => {
    referenced = wish;
    return resource;
  };
  resource.unref();
  const undo = [shadow(resource, "ref", note(true)), shadow(resource, "unref", note(false))];
  return () => {
    for (const restore of undo) restore();
    if (referenced) resource.ref();
  };
}

function isSpent(resource: Resource): boolean {
  return (read(resource, "destroyed") ?? read(resource, "_destroyed")) === true;
}

function listen(): () => void {
  const current = (): LooseResources | undefined => state.storage?.getStore();
  /** `fetch` writes a request in the context of whatever freed the connection. */
  const senders = new WeakMap<object, LooseResources>();
  const channels = Object.entries<(message: unknown) => void>({
    "http.client.request.start": (message) => handOver(read(read(message, "request"), "socket"), current()),
    "undici:request:create"(message) {
      const [request, sender] = [read(message, "request"), current()];
      if (sender && isObject(request)) senders.set(request, sender);
    },
    "undici:client:sendHeaders": (message) =>
      handOver(read(message, "socket"), senders.get(read(message, "request") as object)),
  });
  for (const [name, hear] of channels) subscribe(name, hear);
  const hook = hookNewResources(current).enable();
  return () => {
    hook.disable();
    for (const [name, hear] of channels) unsubscribe(name, hear);
  };
}

function hookNewResources(current: () => LooseResources | undefined): AsyncHook {
  const options = {
    // Versions of Node that know this option then leave promises alone.
    trackPromises: false,
    init(_id: number, type: string, _trigger: number, resource: object): void {
      if (type !== "Timeout" && type !== "TCPWRAP") return;
      const user = current();
      if (user === undefined) return;
      if (type === "Timeout") user.take(resource as NodeJS.Timeout);
      // The handle has no socket yet.
      else process.nextTick(() => handOver(read(resource, "owner"), user));
    },
  };
  // Other hosts lack this export, or warn of its use.
  return process.getBuiltinModule("node:async_hooks").createHook(options);
}

/** A kept-alive socket belongs to whoever sent its latest request: background work, or else the bot. */
function handOver(given: unknown, user: LooseResources | undefined): void {
  if (!hasMethods(given, "ref", "unref", "destroy")) return;
  const socket = given as Socket;
  if (user) user.take(socket);
  else state.holders.get(socket)?.giveBack(socket);
}
