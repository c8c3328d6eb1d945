import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { startTimer } from "../../../util/host/timers.js";
import { type Lookout, watchBox } from "../../black-box/watch.js";
import { Gate } from "./gate.js";
import { LocalStore } from "./local.js";
import { CELL, type Fault, type Reply, type Request, type ThreadData, type Visit } from "./messages.js";
import { HistoryError } from "./trouble.js";

// The store's thread. It begins in src/thread.ts.

/** Milliseconds between batches of pruning, in which other processes can write, and between rounds of it. */
const PRUNE_PAUSE = 20;
const PRUNE_EVERY = 60_000;

const port = parentPort as MessagePort;
const { settings, box, cells, gate } = workerData as ThreadData;
const reply = (message: Reply): void => port.postMessage(message);

// Each error goes with its request's reply.
const store = new LocalStore({ ...settings, driver: { ...settings.driver, gate: new Gate(gate) } }, () => {});
let isClosed = false;

function faultOf(error: unknown): Fault {
  const message = error instanceof Error ? error.message : String(error);
  return { message, trouble: error instanceof HistoryError ? error.trouble : undefined };
}

async function serve({ id, method, args, urgent }: Request): Promise<void> {
  const answer = urgent ? (message: Reply) => wake(urgent, message) : reply;
  isClosed ||= method === "close";
  try {
    const values = method === "append" ? [JSON.parse(args[0] as string)] : args;
    const result = Reflect.apply(store[method], store, values);
    if (method === "query") markTaken(id);
    answer({ id, result: await result });
  } catch (error) {
    if (method === "append") Atomics.store(cells, CELL.failed, id);
    answer({ id, fault: faultOf(error) });
  }
  if (method !== "query") markTaken(id);
}

function wake({ port, signal }: NonNullable<Request["urgent"]>, message: Reply): void {
  port.postMessage(message);
  Atomics.store(signal, 0, 1);
  Atomics.notify(signal, 0);
}

function markTaken(id: number): void {
  Atomics.store(cells, CELL.taken, Math.max(id, Atomics.load(cells, CELL.taken)));
  Atomics.notify(cells, CELL.taken);
}

async function keepPruning(): Promise<void> {
  if (isClosed) return;
  const hasMore = await store.prune().catch((error) => reply({ fault: faultOf(error) }));
  startTimer(hasMore ? PRUNE_PAUSE : PRUNE_EVERY, keepPruning);
}

port.on("message", (message: Request | Visit) => "method" in message && serve(message));
const watch = box === undefined ? undefined : watchBox(box);
startTimer(PRUNE_PAUSE, keepPruning);

/** Hands `host` the other end of each port that `ThreadedStore.visit` gives out. */
export function onVisitor(host: (visitor: MessagePort, lookout: Lookout) => void): void {
  port.on("message", (message: Request | Visit) => {
    if (!("visitor" in message)) return;
    if (watch) host(message.visitor, { ...watch, claim: (key, until) => store.claim(key, until) });
    else message.visitor.close();
  });
}
