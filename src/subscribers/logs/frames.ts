/** The last `node_modules` of a path holds the package, also in pnpm's layout. */
const PACKAGE = /^.*[\\/]node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)[\\/]/;
const SHORTEST_RUN = 3;

/**
 * Folds each run of one package's frames, such as a framework's middleware chain, into its first and
 * a count. The run at the top stays whole, since the error was thrown there.
 */
export function foldCallers(frames: readonly string[]): string[] {
  const runs: { name: string | undefined; frames: string[] }[] = [];
  for (const frame of frames) {
    const name = PACKAGE.exec(frame)?.[1];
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
