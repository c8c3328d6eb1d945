import { resolve } from "node:path";
import { openFolder } from "../history/folder.js";
import { describeValue } from "../options/check.js";
import { hostOf, PORT } from "../options/variables.js";
import { errorMessageOf } from "../redaction/thrown.js";
import { historyPath } from "../subscribers/history/reader/reader.js";
import { folderSource } from "../subscribers/inspector/folder-source.js";
import { startServer } from "../subscribers/inspector/http/server.js";
import type { ListenOptions } from "../subscribers/inspector/options.js";
import { hostFrom, keepingFrom, listeningFrom } from "../subscribers/inspector/variables.js";
import { tokenRule } from "../subscribers/shared/access.js";
import { parseFlags, UsageError } from "./flags.js";

export const INSPECT_HELP = `Usage: gramscope inspect [--path DIR] [--port PORT] [--host HOST] [--token TOKEN] [--read-only] [--content]

Serves the inspector from the history on disk, whether or not the bot runs, until you press Ctrl+C.
  --path DIR     The history's folder. Default: GRAMSCOPE_HISTORY_PATH, else .gramscope
  --port PORT    Default: 9440, or a free port if that is taken
  --host HOST    Default: 127.0.0.1
  --token TOKEN  Default: a random one, in the link that it prints. Beyond loopback it needs 16 characters.
  --read-only    The page cannot resolve, mute or reopen errors.
  --content      Shows what users wrote and what the bot sent, if the history has that.

A flag that is not given is read from GRAMSCOPE_INSPECTOR_PORT, _HOST, _TOKEN, _READ_ONLY or _CONTENT.
Other users of the machine can see a flag, so prefer the variable for a token.`;

const FLAGS = {
  path: { type: "string" },
  port: { type: "string" },
  host: { type: "string" },
  token: { type: "string" },
  "read-only": { type: "boolean" },
  content: { type: "boolean" },
} as const;

/** Serves the inspector until the process is told to stop, and returns the exit code. */
export async function inspect(args: string[], env: NodeJS.ProcessEnv): Promise<number> {
  const { values, positionals } = parseFlags(args, FLAGS);
  if (positionals.length > 0)
    throw new UsageError('"inspect" takes no argument. Give the folder as --path DIR.');
  const { listening, keeping } = asUsage(() => ({
    listening: listeningFrom(env, listeningIn(values, env)),
    keeping: keepingFrom(env, { includeContent: values.content, readOnly: values["read-only"] }),
  }));

  const path = resolve(historyPath(values.path, env));
  const folder = openFolder(path, keeping.readOnly ? "read" : "edit");
  // The server alone would let the process end.
  const alive = setInterval(() => {}, 3_600_000);
  try {
    // A folder with no history is an error now, and not an empty page later.
    await folder.query("size", {});
    const stopped = new Promise((resolve) => process.once("SIGINT", resolve).once("SIGTERM", resolve));
    const server = await startServer(folderSource(folder, path, keeping), listening, "inspect");
    await stopped;
    await server.close();
    return 0;
  } finally {
    clearInterval(alive);
    await folder.close();
  }
}

function listeningIn(
  flags: Partial<Record<"port" | "host" | "token", string>>,
  env: NodeJS.ProcessEnv,
): ListenOptions {
  const { port, token } = flags;
  const host = flags.host === undefined ? hostFrom(env) : hostOf("--host", flags.host);
  if (port !== undefined && !PORT.accepts(port))
    throw new Error(`--port must be ${PORT.allowed}, not ${describeValue(port)}.`);
  const rule = tokenRule(host);
  if (token !== undefined && !rule.accepts(token)) throw new Error(`--token must be ${rule.allowed}.`);
  return { port: port === undefined ? undefined : Number(port), host, token };
}

function asUsage<Settings>(read: () => Settings): Settings {
  try {
    return read();
  } catch (error) {
    throw new UsageError(errorMessageOf(error));
  }
}
