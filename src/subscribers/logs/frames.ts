import type { StackFrame } from "../../util/stack.js";

const SHORTEST_RUN = 3;

/**
 * Folds each run of one package's frames, such as a framework's middleware chain, into its first and
 * a count. The run at the top stays whole, since the error was thrown there.
 */
export function foldCallers(frames: readonly StackFrame[]): string[] {
  const runs: { name: string | undefined; frames: string[] }[] = [];
  for (const { text: frame, package: name } of frames) {
    const last = runs.at(-1);
    if (last && last.name === name) last.frames.push(frame);
    else runs.push({ name, frames: [frame] });
  }
  return runs.flatMap(({ name, frames }, index) =>
    index === 0 || name === undefined || frames.length < SHORTEST_RUN
      ? frames
      : [...frames.slice(0, 1), `    … ${frames.length - 1} more in ${name}`],
  );
}
