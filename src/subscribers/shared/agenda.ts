import { startTimer, type Timer } from "../../util/host/timers.js";

interface Task {
  readonly due: number;
  run(): void;
}

/**
 * Work that is due later. On a serverless host a timer dies with its request or sleeps with its process,
 * so the owner also calls `runOverdue` whenever it has control.
 */
export class Agenda {
  readonly #tasks = new Set<Task>();
  /** No task is due before this. */
  #earliest = Infinity;

  /** Runs `work` once, `delay` ms from now or at the first chance after that. */
  after(delay: number, work: () => void): Timer {
    const cancel = (): void => {
      this.#tasks.delete(task);
      timer.cancel();
    };
    const task: Task = {
      due: performance.now() + delay,
      run() {
        cancel();
        work();
      },
    };
    const timer = startTimer(delay, task.run);
    this.#tasks.add(task);
    this.#earliest = Math.min(this.#earliest, task.due);
    return { cancel };
  }

  runOverdue(): void {
    if (this.#tasks.size === 0) return;
    const now = performance.now();
    if (now < this.#earliest) return;
    this.#earliest = Infinity;
    for (const task of this.#tasks) {
      if (task.due <= now) task.run();
      else this.#earliest = Math.min(this.#earliest, task.due);
    }
  }
}
