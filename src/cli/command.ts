import { describeValue, rules } from "../options/check.js";
import { DEFAULT_PREFIX, prefixRule } from "../subscribers/prometheus/options.js";
import { TELEGRAM_API_ROOT } from "../telegram/address.js";
import { unquote } from "../util/text.js";
import type { Patient } from "./doctor/examine.js";
import { parseFlags, UsageError } from "./flags.js";
import { COMMANDS, type CommandName, headingOf, helpOf, isHistoryCommand } from "./history/commands.js";
import { INSPECT_HELP } from "./inspect.js";

const DEFAULT_SECONDS = 15;
const MOST_SECONDS = 3600;

const HISTORY_HELP = (Object.keys(COMMANDS) as CommandName[])
  .map((name) => `  ${headingOf(name).padEnd(12)}${COMMANDS[name].about}`)
  .join("\n");

const HELP = `Usage: gramscope dashboards --out DIR [--prefix PREFIX] [--force]
       gramscope doctor [--json] [--timeout SECONDS] [--test-env]
       gramscope COMMAND [--path DIR] [--json]

These commands ask the history on disk, whether or not the bot runs. Each has a --help with examples.
${HISTORY_HELP}
  inspect     Serves the inspector from the history.

"dashboards" writes the Grafana dashboards, the Prometheus alerts and a configuration for each.
  -o, --out DIR          The folder to write to. It is made if it is missing.
  -p, --prefix PREFIX    What you gave to prometheus({ prefix }). Default: ${DEFAULT_PREFIX}
  -f, --force            Replace files that you have edited, or that gramscope did not write.

"doctor" asks Telegram why a bot may be quiet, and changes nothing. It reads the token from BOT_TOKEN,
and the address of your own Bot API server, if you have one, from BOT_API_ROOT.
      --json             Print the findings as JSON.
      --timeout SECONDS  Give up after this long. Default: ${DEFAULT_SECONDS}
      --test-env         Ask Telegram's test environment.

  -h, --help             Show this text.
  -v, --version          Show the version of gramscope.`;

const OPTIONS = {
  out: { type: "string", short: "o" },
  prefix: { type: "string", short: "p" },
  force: { type: "boolean", short: "f" },
  json: { type: "boolean" },
  timeout: { type: "string" },
  "test-env": { type: "boolean" },
  help: { type: "boolean", short: "h" },
  version: { type: "boolean", short: "v" },
} as const;

const OPTIONS_OF = { dashboards: ["out", "prefix", "force"], doctor: ["json", "timeout", "test-env"] };

const NAMES = [...Object.keys(COMMANDS), "inspect", ...Object.keys(OPTIONS_OF)];

type Values = ReturnType<typeof parse>["values"];

export type Command =
  | { name: "help"; text: string }
  | { name: "history"; command: CommandName; args: string[] }
  | { name: "inspect"; args: string[] }
  | { name: "version" }
  | { name: "doctor"; patient: Patient; json: boolean }
  | { name: "dashboards"; out: string; prefix: string; force: boolean };

export function parseCommand(args: string[], env: NodeJS.ProcessEnv): Command {
  const first = args.find((arg) => NAMES.includes(arg));
  // These read their own flags.
  if (first === "inspect" || isHistoryCommand(first)) {
    if (args[0] === "help" || args.includes("--help") || args.includes("-h"))
      return { name: "help", text: first === "inspect" ? INSPECT_HELP : helpOf(first) };
    const rest = args.toSpliced(args.indexOf(first), 1);
    return first === "inspect"
      ? { name: first, args: rest }
      : { name: "history", command: first, args: rest };
  }
  const { values, positionals } = parse(args);
  const [name, extra] = positionals;
  if (values.help || name === "help") return { name: "help", text: HELP };
  if (values.version) return { name: "version" };

  if (name !== "dashboards" && name !== "doctor") {
    const problem = name === undefined ? "no command given" : `unknown command ${describeValue(name)}`;
    throw new UsageError(`${problem}. The commands are ${NAMES.join(", ")}.`);
  }
  const foreign = Object.keys(values).find((option) => !OPTIONS_OF[name].includes(option));
  if (foreign !== undefined) throw new UsageError(`--${foreign} is not an option of "${name}".`);
  return name === "doctor" ? doctorCommand(values, extra, env) : dashboardsCommand(values, extra);
}

function doctorCommand(values: Values, extra: string | undefined, env: NodeJS.ProcessEnv): Command {
  // It may well be a token, so it is not shown.
  if (extra !== undefined) throw new UsageError('"doctor" takes no argument. Put the token in BOT_TOKEN.');
  const token = env.BOT_TOKEN ?? "";
  if (unquote(token) === "") throw new UsageError("BOT_TOKEN must hold the bot's token.");
  const apiRoot = unquote(env.BOT_API_ROOT ?? "") || TELEGRAM_API_ROOT;
  if (!rules.url.accepts(apiRoot)) throw new UsageError(`BOT_API_ROOT must be ${rules.url.allowed}.`);
  const seconds = Number(values.timeout ?? DEFAULT_SECONDS);
  if (!(seconds > 0 && seconds <= MOST_SECONDS)) {
    const got = describeValue(values.timeout);
    throw new UsageError(
      `--timeout must be a number of seconds, above 0 and up to ${MOST_SECONDS}, not ${got}.`,
    );
  }
  const patient = { token, apiRoot, testEnvironment: values["test-env"] ?? false, timeout: seconds * 1000 };
  return { name: "doctor", patient, json: values.json ?? false };
}

function dashboardsCommand(values: Values, extra: string | undefined): Command {
  if (extra !== undefined) {
    throw new UsageError(`unexpected argument ${describeValue(extra)}. Give the folder as --out DIR.`);
  }
  const { out, prefix = DEFAULT_PREFIX, force = false } = values;
  if (!out?.trim()) throw new UsageError("--out must name the folder to write to.");
  if (!prefixRule.accepts(prefix)) {
    throw new UsageError(`--prefix must be ${prefixRule.allowed}, not ${describeValue(prefix)}.`);
  }
  return { name: "dashboards", out, prefix, force };
}

function parse(args: string[]) {
  return parseFlags(args, OPTIONS);
}
