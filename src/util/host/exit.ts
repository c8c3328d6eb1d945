// Some hosts have no process that ends, and so none of these methods.

/** Makes a hook that has one listener for all its tasks, however many bots have a subscriber of their own. */
function hook(event: "exit" | "beforeExit", add: "on" | "prependListener"): (task: () => void) => () => void {
  const tasks = new Set<() => void>();
  const runTasks = (): void => {
    for (const task of tasks) task();
  };
  return (task) => {
    const own = (): void => task();
    if (tasks.size === 0) (process as NodeJS.EventEmitter)[add]?.(event, runTasks);
    tasks.add(own);
    return () => {
      if (tasks.delete(own) && tasks.size === 0) process.off?.(event, runTasks);
    };
  };
}

const atExit = hook("exit", "on");

/** Runs `task` when the process exits, or sooner when the returned function is called. */
export function onExit(task: () => void): () => void {
  const run = (): void => {
    remove();
    task();
  };
  const remove = atExit(run);
  return run;
}

/** Runs `task` as an exit hook would run, for an end that has none. Its warnings are then printed at once. */
export function asExitHook(task: () => void): void {
  const state = process as { _exiting?: boolean | undefined };
  const before = state._exiting;
  state._exiting = true;
  try {
    task();
  } finally {
    state._exiting = before;
  }
}

/** Calls `task` whenever the process runs out of work, until the returned function is called. */
export function onIdle(task: () => void): () => void {
  process.on?.("beforeExit", task);
  return () => void process.off?.("beforeExit", task);
}

/** Calls `task` when the process exits, ahead of the listeners that it has so far. */
export const firstOnExit = hook("exit", "prependListener");

/** `onIdle` for a task that must come before the others, such as an SDK's shutdown. */
export const firstOnIdle = hook("beforeExit", "prependListener");
