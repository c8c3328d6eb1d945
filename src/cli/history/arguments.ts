import { describeValue } from "../../options/check.js";
import { scopeOf, type UpdatesOptions } from "../../subscribers/history/reader/options.js";
import { parseFlags, UsageError } from "../flags.js";
import { COMMANDS, type CommandName, FLAGS, type FlagName, flagOf, type HistoryCommand } from "./commands.js";

export interface Arguments {
  readonly id: string;
  readonly path: string | undefined;
  readonly json: boolean;
  readonly follow: boolean;
  /** For the reader's method of the same name. */
  readonly options: UpdatesOptions;
}

const OPTIONS = Object.fromEntries(
  Object.entries(FLAGS).map(([name, flag]) => [
    name,
    { type: "value" in flag ? "string" : "boolean" } as const,
  ]),
);

/** What someone who gives an id to a list is after. */
const MEANT: Partial<Record<CommandName, string>> = {
  errors: ' "error ID" shows one.',
  updates: ' "update ID" shows one, and "updates --user ID" lists a user\'s.',
};

/** `args` are those beside the command's name. */
export function readArguments(name: CommandName, args: readonly string[]): Arguments {
  const command: HistoryCommand = COMMANDS[name];
  const { values, positionals } = parseFlags(withNegativeChat(args), OPTIONS);
  const [id = ""] = positionals;
  const extra = positionals[command.argument ? 1 : 0];
  if (extra !== undefined)
    throw new UsageError(`unexpected argument ${describeValue(extra)} for "${name}".${MEANT[name] ?? ""}`);
  if (command.argument && id.trim() === "") throw new UsageError(`"${name}" needs ${command.argument}.`);

  const given = Object.entries(values).map(([flag, value]) => {
    if (!command.flags.includes(flag as FlagName))
      throw new UsageError(`--${flag} is not an option of "${name}".`);
    return [flag === "no-reply" ? "noReply" : flag, checked(flag as FlagName, value)];
  });
  const { path, json = false, follow = false, ...options } = Object.fromEntries(given);
  const { since = -Infinity, until = Infinity } = scopeOf(options);
  if (since > until) throw new UsageError("--since is later than --until.");
  if (name === "forget" && options.user === undefined) throw new UsageError('"forget" needs --user ID.');
  const clash = follow && ["slowest", "until", "from"].find((flag) => flag in options);
  if (clash) throw new UsageError(`--follow cannot go with --${clash}.`);
  return { id, path, json, follow, options };
}

function checked(flag: FlagName, given: unknown): unknown {
  const { rule, isNumber } = flagOf(flag);
  const value = isNumber && /^-?\d+$/.test(String(given).trim()) ? Number(given) : given;
  if (rule?.accepts(value) === false)
    throw new UsageError(`--${flag} must be ${rule.allowed}, not ${describeValue(given)}.`);
  return value;
}

/** A group's id is negative, and would be taken for a flag. */
function withNegativeChat(args: readonly string[]): string[] {
  const index = args.findIndex((arg, at) => arg === "--chat" && /^-\d/.test(args[at + 1] ?? ""));
  return index === -1 ? [...args] : args.toSpliced(index, 2, `--chat=${args[index + 1]}`);
}
