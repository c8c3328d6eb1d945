// An exit stops every thread, and libsql aborts the process if that comes in the middle of a call. So the
// store's thread makes each call through a gate, which the bot's thread shuts as it exits.

const SHUT = 0;
const INSIDE = 1;

export class Gate {
  readonly cells: Int32Array;

  /** The other thread's gate is made from the same `cells`. */
  constructor(cells: Int32Array = new Int32Array(new SharedArrayBuffer(8))) {
    this.cells = cells;
  }

  /** Runs `call`, once the gate is open. */
  pass<T>(call: () => T): T {
    Atomics.store(this.cells, INSIDE, 1);
    while (Atomics.load(this.cells, SHUT) === 1) {
      this.#leave();
      Atomics.wait(this.cells, SHUT, 1);
      Atomics.store(this.cells, INSIDE, 1);
    }
    try {
      return call();
    } finally {
      this.#leave();
    }
  }

  /** Also waits for a call in progress, for `timeout` ms at most. */
  shut(timeout: number): void {
    Atomics.store(this.cells, SHUT, 1);
    Atomics.wait(this.cells, INSIDE, 1, timeout);
  }

  open(): void {
    Atomics.store(this.cells, SHUT, 0);
    Atomics.notify(this.cells, SHUT);
  }

  #leave(): void {
    Atomics.store(this.cells, INSIDE, 0);
    if (Atomics.load(this.cells, SHUT) === 1) Atomics.notify(this.cells, INSIDE);
  }
}
