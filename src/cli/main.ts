import { readFileSync } from "node:fs";
import { join } from "node:path";
import { errorMessageOf } from "../redaction/thrown.js";
import { printable } from "../util/text.js";
import { HELP, parseCommand, UsageError } from "./command.js";
import { doctor } from "./doctor/index.js";
import { shippedFiles } from "./shipped.js";
import { writeFiles } from "./write.js";

/** Runs the command line, and returns the exit code: 2 for wrong arguments, 1 for any other failure. */
export function main(args: string[], env = process.env): number | Promise<number> {
  try {
    const command = parseCommand(args, env);
    if (command.name === "doctor") return doctor(command.patient, command.json);
    if (command.name === "help") console.log(HELP);
    else if (command.name === "version") console.log(version());
    else {
      const { out, prefix, force } = command;
      for (const { name, action } of writeFiles(out, shippedFiles(prefix), force)) {
        console.log(`${action.padEnd(9)} ${printable(join(out, name))}`);
      }
    }
    return 0;
  } catch (error) {
    console.error(`gramscope: ${printable(errorMessageOf(error))}`);
    if (!(error instanceof UsageError)) return 1;
    console.error('Run "gramscope --help" for the usage.');
    return 2;
  }
}

function version(): string {
  return JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8")).version;
}
