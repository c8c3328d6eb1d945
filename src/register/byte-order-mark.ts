/**
 * Node's `--env-file` takes a byte order mark for the start of the first variable's name. Node 20 also
 * takes in the comments and blank lines that follow the mark.
 */
const MARKED_NAME = /^\uFEFF(?:.*\r?\n)*[ \t]*(?:export +)?(\w+)$/;

/**
 * Sets the variables that such a mark hides, if their names start with `prefix`. The app's own are left
 * as they are, so that it behaves as it does without us. As in Node, one that is already set wins.
 */
export function recoverMarkedVariables(env: NodeJS.ProcessEnv, prefix: string): void {
  for (const [marked, value] of Object.entries(env)) {
    const name = MARKED_NAME.exec(marked)?.[1];
    if (name?.startsWith(prefix)) env[name] ??= value;
  }
}
