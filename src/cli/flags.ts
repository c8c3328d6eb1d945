import { type ParseArgsConfig, parseArgs } from "node:util";

/** Wrong arguments. The command exits with 2. */
export class UsageError extends Error {}

export function parseFlags<Options extends NonNullable<ParseArgsConfig["options"]>>(
  args: string[],
  options: Options,
): ReturnType<typeof parseArgs<{ options: Options; allowPositionals: true }>> {
  try {
    return parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    // After its first sentence, Node's message gives advice on positional arguments, which do not apply.
    const [problem] = (error as Error).message.split(/\.\s/);
    throw new UsageError(`${problem}.`);
  }
}
