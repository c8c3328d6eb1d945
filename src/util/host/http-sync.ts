import { types } from "node:util";
import type { MessagePort } from "node:worker_threads";
import { isObject, read } from "../values.js";
import { fetchArguments, type HttpAnswer, type HttpRequest } from "./http.js";
import { onWorkers } from "./runtime.js";

// A process that is exiting has no event loop left. So a thread makes the request while the main one waits,
// and none of the bot's code runs meanwhile.

/** Text, so that it needs no file and no bundler changes it. */
const THREAD = `
const { port, signal, network } = process.getBuiltinModule("node:worker_threads").workerData;
const net = process.getBuiltinModule("node:net");
if (network.order) process.getBuiltinModule("node:dns").setDefaultResultOrder(network.order);
if (network.select !== undefined) net.setDefaultAutoSelectFamily(network.select);
if (network.attempt) net.setDefaultAutoSelectFamilyAttemptTimeout(network.attempt);
port.on("message", async ([url, init]) => {
  try {
    const response = await fetch(url, init);
    port.postMessage({ status: response.status, body: await response.text() });
  } catch (error) {
    port.postMessage({ failure: String(error.cause?.code ?? error.code ?? "the request failed") });
  }
  Atomics.store(signal, 0, 1);
  Atomics.notify(signal, 0);
});`;

interface Thread {
  readonly port: MessagePort;
  readonly signal: Int32Array;
}

let idleThread: Thread | undefined;

/** False where there are no threads, or where a thread would miss the program's own `fetch` or dispatcher. */
export function canRequestSync(): boolean {
  // There, asking for a permission throws.
  if (onWorkers) return false;
  const isForbidden = process.permission?.has("worker") === false;
  return !isForbidden && isHostFetch(globalThis.fetch) && isPlainAgent(globalDispatcher());
}

/** `requestSecretUrl` that blocks. */
export function requestSecretUrlSync(address: string, request: HttpRequest): HttpAnswer {
  if (!canRequestSync()) throw new Error("a thread would miss the program's own fetch, or cannot be started");
  const thread = idleThread ?? startThread();
  const { port, signal } = thread;
  // One that does not answer in time is left behind, or its answer would be taken for the next one.
  idleThread = undefined;
  Atomics.store(signal, 0, 0);
  port.postMessage(fetchArguments(address, request));
  Atomics.wait(signal, 0, 0, request.timeout);
  const answer: HttpAnswer | { failure: string } | undefined = threads().receiveMessageOnPort(port)?.message;
  if (answer === undefined) throw new Error(`no answer in ${Math.round(request.timeout) / 1000} s`);
  // It sets the signal only after it has posted.
  Atomics.wait(signal, 0, 0, request.timeout);
  idleThread = thread;
  if ("failure" in answer) throw new Error(answer.failure);
  return answer;
}

/** Blocks for so many milliseconds. */
export function sleepSync(duration: number): void {
  if (duration > 0) Atomics.wait(newSignal(), 0, 0, duration);
}

function threads(): typeof import("node:worker_threads") {
  // No import, which a host without threads would refuse.
  return process.getBuiltinModule("node:worker_threads");
}

function newSignal(): Int32Array {
  return new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
}

function startThread(): Thread {
  const { Worker, MessageChannel } = threads();
  const { port1: port, port2 } = new MessageChannel();
  const signal = newSignal();
  const worker = new Worker(THREAD, {
    eval: true,
    // It must load none of the program's preloads, ours included.
    execArgv: [],
    env: { ...process.env, NODE_OPTIONS: "" },
    workerData: { port: port2, signal, network: networkDefaults() },
    transferList: [port2],
  });
  worker.on("error", () => {}).unref();
  return { port, signal };
}

/** Each thread has its own, and on a host with broken IPv6 they decide whether Telegram is reached. */
export interface NetworkDefaults {
  readonly order: "ipv4first" | "ipv6first" | "verbatim" | undefined;
  readonly select: boolean | undefined;
  readonly attempt: number | undefined;
}

/** Gives this thread the defaults of another. */
export function adoptNetworkDefaults({ order, select, attempt }: NetworkDefaults): void {
  const net = process.getBuiltinModule("node:net");
  if (order) process.getBuiltinModule("node:dns").setDefaultResultOrder(order);
  if (select !== undefined) net.setDefaultAutoSelectFamily(select);
  if (attempt) net.setDefaultAutoSelectFamilyAttemptTimeout(attempt);
}

export function networkDefaults(): NetworkDefaults {
  const net = process.getBuiltinModule("node:net");
  return {
    order: process.getBuiltinModule("node:dns").getDefaultResultOrder?.(),
    select: net.getDefaultAutoSelectFamily?.(),
    attempt: net.getDefaultAutoSelectFamilyAttemptTimeout?.(),
  };
}

/** The source text of the host's own, in Node, Deno and Bun. */
const HOST_FETCH =
  /internal\/deps\/undici|lazyUndici|\bmainFetch\(|\blazyFetch\(\)\.fetch\(|^function fetch\(\) \{\s*\[native code\]/;

function isHostFetch(candidate: unknown): boolean {
  return typeof candidate === "function" && HOST_FETCH.test(Function.prototype.toString.call(candidate));
}

function globalDispatcher(): unknown {
  return [2, 1]
    .map((version) => read(globalThis, Symbol.for(`undici.globalDispatcher.${version}`)))
    .find(Boolean);
}

/** Whether it is undici's default, or one that differs from that only in its limits and timeouts. */
function isPlainAgent(dispatcher: unknown): boolean {
  if (!isObject(dispatcher)) return true;
  if (types.isProxy(dispatcher) || read(dispatcher.constructor, "name") !== "Agent") return false;
  const field = (name: string): unknown =>
    read(
      dispatcher,
      Object.getOwnPropertySymbols(dispatcher).find(({ description }) => description === name) ?? "",
    );
  const choosesRoute = (option: unknown): boolean => isObject(option) || typeof option === "string";
  return (
    read(field("factory"), "name") === "defaultFactory" &&
    !Object.values(field("options") ?? {}).some(choosesRoute)
  );
}
