// One listener for all, however many bots have a subscriber of their own.
const tasks = new Set<() => void>();

function runTasks(): void {
  for (const task of tasks) task();
}

/** Runs `task` when the process exits, or sooner when the returned function is called. */
export function onExit(task: () => void): () => void {
  const run = (): void => {
    tasks.delete(run);
    if (tasks.size === 0) process.off("exit", runTasks);
    task();
  };
  if (tasks.size === 0) process.on("exit", runTasks);
  tasks.add(run);
  return run;
}

/** Calls `task` whenever the process runs out of work, until the returned function is called. */
export function onIdle(task: () => void): () => void {
  process.on("beforeExit", task);
  return () => void process.off("beforeExit", task);
}
