import { parseArgs } from "node:util";
import { describeValue } from "../options/check.js";
import { DEFAULT_PREFIX, prefixRule } from "../subscribers/prometheus/options.js";

export const HELP = `Usage: gramscope dashboards --out DIR [--prefix PREFIX] [--force]

Writes the Grafana dashboards, the Prometheus alerts and a configuration for each.

Options:
  -o, --out DIR        The folder to write to. It is made if it is missing.
  -p, --prefix PREFIX  What you gave to prometheus({ prefix }). Default: ${DEFAULT_PREFIX}
  -f, --force          Replace files that you have edited, or that gramscope did not write.
  -h, --help           Show this text.
  -v, --version        Show the version of gramscope.`;

const OPTIONS = {
  out: { type: "string", short: "o" },
  prefix: { type: "string", short: "p" },
  force: { type: "boolean", short: "f" },
  help: { type: "boolean", short: "h" },
  version: { type: "boolean", short: "v" },
} as const;

export type Command =
  | { name: "help" }
  | { name: "version" }
  | { name: "dashboards"; out: string; prefix: string; force: boolean };

export class UsageError extends Error {}

export function parseCommand(args: string[]): Command {
  const { values, positionals } = parse(args);
  const [name, extra] = positionals;
  if (values.help || name === "help") return { name: "help" };
  if (values.version) return { name: "version" };

  if (name !== "dashboards") {
    const problem = name === undefined ? "no command given" : `unknown command ${describeValue(name)}`;
    throw new UsageError(`${problem}. The only command is "dashboards".`);
  }
  if (extra !== undefined) {
    throw new UsageError(`unexpected argument ${describeValue(extra)}. Give the folder as --out DIR.`);
  }
  const { out, prefix = DEFAULT_PREFIX, force = false } = values;
  if (!out?.trim()) throw new UsageError("--out must name the folder to write to.");
  if (!prefixRule.accepts(prefix)) {
    throw new UsageError(`--prefix must be ${prefixRule.allowed}, not ${describeValue(prefix)}.`);
  }
  return { name, out, prefix, force };
}

function parse(args: string[]) {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    // After its first sentence, Node's message gives advice on positional arguments, which do not apply.
    const [problem] = (error as Error).message.split(/\.\s/);
    throw new UsageError(`${problem}.`);
  }
}
