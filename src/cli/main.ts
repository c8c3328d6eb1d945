import { readFileSync } from "node:fs";
import { join } from "node:path";
import { errorMessageOf } from "../redaction/thrown.js";
import { printable } from "../util/text.js";
import { read } from "../util/values.js";
import { parseCommand } from "./command.js";
import { doctor } from "./doctor/index.js";
import { UsageError } from "./flags.js";
import { runOnHistory } from "./history/run.js";
import { inspect } from "./inspect.js";
import { shippedFiles } from "./shipped.js";
import { writeFiles } from "./write.js";

/** Runs the command line, and returns the exit code: 2 for wrong arguments, 1 for any other failure. */
export function main(args: string[], env = process.env): number | Promise<number> {
  try {
    const command = parseCommand(args, env);
    if (command.name === "doctor") return doctor(command.patient, command.json);
    if (command.name === "history") return runOnHistory(command.command, command.args, env).catch(fail);
    if (command.name === "inspect") return inspect(command.args, env).catch(fail);
    if (command.name === "help") console.log(command.text);
    else if (command.name === "version") console.log(version());
    else {
      const { out, prefix, force } = command;
      for (const { name, action } of writeFiles(out, shippedFiles(prefix), force)) {
        console.log(`${action.padEnd(9)} ${printable(join(out, name))}`);
      }
    }
    return 0;
  } catch (error) {
    return fail(error);
  }
}

function fail(error: unknown): number {
  console.error(`gramscope: ${printable(errorMessageOf(error))}${hintFor(error)}`);
  return error instanceof UsageError ? 2 : 1;
}

function hintFor(error: unknown): string {
  if (error instanceof UsageError) return ' Run "gramscope --help" for the usage.';
  if (read(error, "trouble") !== "missing") return "";
  return " This command reads no .env: run it in the bot's folder, or add --path DIR.";
}

function version(): string {
  return JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8")).version;
}
