import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from "node:worker_threads";
import { onExit } from "../../../util/host/exit.js";
import { limits } from "../../../util/limits.js";
import { read } from "../../../util/values.js";
import type { Expected } from "../../notes.js";
import type { Answer, Ask, Note, QueryName } from "../../query.js";
import type { Batch, Blocking, Forgotten, GroupChange, Store } from "../../store.js";
import type { Settings } from "./file.js";
import { Gate } from "./gate.js";
import { CELL, type Reply, type Request, type ThreadData, type Visit } from "./messages.js";
import { threadCode } from "./thread-bundle.js";
import { explain, HistoryError, troubleIn } from "./trouble.js";

interface Waiting {
  readonly resolve: (result: never) => void;
  readonly reject: (error: Error) => void;
  readonly size: number;
  readonly keepsAlive: boolean;
}

/** What a request counts for in the queue, beside its batch. */
const REQUEST_SIZE = 1000;
/** Milliseconds before a thread that has died is started again. */
const RESTART_AFTER = 10_000;

/**
 * The bot's store, whose work is all on another thread. That keeps the process alive only while a query,
 * `forget`, `prune` or `close` waits for it.
 */
export class ThreadedStore implements Store, Blocking {
  readonly #settings: Settings;
  readonly #box: string | undefined;
  readonly #onError: (error: HistoryError) => void;
  readonly #cells = new Int32Array(new SharedArrayBuffer(4 * Object.keys(CELL).length));
  readonly #gate = new Gate();
  readonly #waiting = new Map<number, Waiting>();
  readonly #stopWatching = onExit(() => this.#shutGate());
  #worker: Worker | undefined;
  #death: { error: HistoryError; at: number } | undefined;
  #lastId = 0;
  #queued = 0;
  #keptAlive = 0;
  #closing: Promise<void> | undefined;

  constructor(settings: Settings, onError: (error: HistoryError) => void, box?: string) {
    this.#settings = settings;
    this.#box = box;
    this.#onError = onError;
    this.#start();
  }

  async append(batch: Batch): Promise<GroupChange[]> {
    return this.#ask("append", [JSON.stringify(batch)]);
  }

  appendSync(batch: Batch, timeout: number): boolean {
    const before = this.#lastId;
    this.#ask("append", [JSON.stringify(batch)], Infinity).catch(() => {});
    const id = this.#lastId;
    // Our own exit hook may have run before the caller's.
    this.#gate.open();
    const isKept = id > before && this.#waitFor(id, timeout) && Atomics.load(this.#cells, CELL.failed) !== id;
    if (read(process, "_exiting") === true) this.#shutGate();
    return isKept;
  }

  query<Name extends QueryName>(name: Name, ask: Ask<Name>): Promise<Answer<Name>> {
    return this.#ask("query", [name, ask]);
  }

  claim(key: string, until: number): Promise<boolean> {
    return this.#ask("claim", [key, until]);
  }

  note(key: string, value: unknown, expected?: Expected): Promise<Note | undefined> {
    return this.#ask("note", [key, value, expected]);
  }

  querySync<Name extends QueryName>(name: Name, ask: Ask<Name>, timeout: number): Answer<Name> {
    return this.#askSync("query", [name, ask], timeout);
  }

  noteSync(key: string, value: unknown, timeout: number, expected?: Expected): Note | undefined {
    return this.#askSync("note", [key, value, expected], timeout);
  }

  forget(userId: number): Promise<Forgotten> {
    return this.#ask("forget", [userId]);
  }

  prune(): Promise<boolean> {
    return this.#ask("prune", []);
  }

  /** A line to the thread, which closes if that ends. */
  visit(): MessagePort | undefined {
    if (this.#closing || this.#worker === undefined) return undefined;
    const { port1, port2: visitor } = new MessageChannel();
    this.#worker.postMessage({ visitor } satisfies Visit, [visitor]);
    return port1;
  }

  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #close(): Promise<void> {
    if (this.#worker) await this.#ask("close", [], Infinity).catch(() => {});
    this.#stopWatching();
    await this.#worker?.terminate();
  }

  #ask<Result>(
    method: Request["method"],
    args: unknown[],
    room: number = limits.queuedForDisk,
  ): Promise<Result> {
    return new Promise((resolve, reject) => {
      const { path } = this.#settings;
      if (this.#closing) throw troubleIn(path, "closed");
      const worker = this.#worker ?? this.#start();
      if (worker === undefined) throw this.#report(this.#death?.error ?? troubleIn(path, "closed"));
      if (this.#queued > room) throw this.#report(troubleIn(path, "behind"));
      worker.postMessage({ id: this.#lastId + 1, method, args } satisfies Request);
      const size = REQUEST_SIZE + (method === "append" ? (args[0] as string).length : 0);
      const keepsAlive = !["append", "claim", "note"].includes(method);
      this.#waiting.set(++this.#lastId, { resolve, reject, size, keepsAlive });
      this.#queued += size;
      if (keepsAlive && this.#keptAlive++ === 0) worker.ref();
    });
  }

  #askSync<Result>(method: Request["method"], args: unknown[], timeout: number): Result {
    const { path } = this.#settings;
    if (this.#closing || this.#worker === undefined) throw this.#death?.error ?? troubleIn(path, "closed");
    const { port1, port2: port } = new MessageChannel();
    const signal = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
    const request: Request = { id: ++this.#lastId, method, args, urgent: { port, signal } };
    this.#worker.postMessage(request, [port]);
    this.#gate.open();
    Atomics.wait(signal, 0, 0, timeout);
    if (read(process, "_exiting") === true) this.#shutGate();
    const reply: Reply | undefined = receiveMessageOnPort(port1)?.message;
    port1.close();
    if (reply === undefined) throw troubleIn(path, "behind");
    if (reply.fault) throw new Error(reply.fault.message);
    return reply.result as Result;
  }

  #start(): Worker | undefined {
    if (this.#death && performance.now() - this.#death.at < RESTART_AFTER) return undefined;
    try {
      const worker = new Worker(threadCode, {
        eval: true,
        workerData: {
          settings: this.#settings,
          box: this.#box,
          cells: this.#cells,
          gate: this.#gate.cells,
        } satisfies ThreadData,
        // The bot's preloads must not run there.
        execArgv: [],
        env: {},
        // V8 collects sooner under a lower limit.
        resourceLimits: { maxYoungGenerationSizeMb: 2, maxOldGenerationSizeMb: 1000 },
      });
      let cause: unknown = "its thread has ended";
      worker.on("message", (reply: Reply) => this.#hear(reply));
      worker.on("error", (error) => {
        cause = error;
      });
      worker.on("exit", () => this.#mourn(cause));
      worker.unref();
      this.#worker = worker;
    } catch (error) {
      this.#mourn(error);
    }
    return this.#worker;
  }

  #hear({ id = 0, result, fault }: Reply): void {
    const waiting = this.#take(id);
    if (fault === undefined) waiting?.resolve(result as never);
    else if (fault.trouble === undefined) waiting?.reject(new Error(fault.message));
    else {
      const error = this.#report(new HistoryError(fault.trouble, fault.message));
      waiting?.reject(error);
    }
  }

  #take(id: number): Waiting | undefined {
    const waiting = this.#waiting.get(id);
    this.#waiting.delete(id);
    this.#queued -= waiting?.size ?? 0;
    if (waiting?.keepsAlive && --this.#keptAlive === 0 && !this.#closing) this.#worker?.unref();
    return waiting;
  }

  #mourn(cause: unknown): void {
    const { path } = this.#settings;
    const error = this.#closing ? troubleIn(path, "closed") : this.#report(explain(path, cause));
    this.#worker = undefined;
    this.#death = { error, at: performance.now() };
    for (const id of [...this.#waiting.keys()]) this.#take(id)?.reject(error);
  }

  #report(error: HistoryError): HistoryError {
    if (error.trouble !== "closed") this.#onError(error);
    return error;
  }

  #waitFor(id: number, timeout: number): boolean {
    const deadline = performance.now() + timeout;
    for (;;) {
      const taken = Atomics.load(this.#cells, CELL.taken);
      const left = deadline - performance.now();
      if (taken >= id || left <= 0) return taken >= id;
      Atomics.wait(this.#cells, CELL.taken, taken, left);
    }
  }

  #shutGate(): void {
    if (this.#worker) this.#gate.shut(limits.exitDelay);
  }
}
