import { type HistoryReader, historyPath, openHistory } from "../../subscribers/history/reader/reader.js";
import { type Arguments, readArguments } from "./arguments.js";
import type { CommandName } from "./commands.js";
import { follow } from "./follow.js";
import { serveMcp } from "./mcp.js";
import { printJson, Screen } from "./screen.js";
import { showError, showErrors, showVerdict } from "./show-errors.js";
import { showForgotten, showReleases, showUsage } from "./show-figures.js";
import { showStatus } from "./show-status.js";
import { showUpdate, showUpdates, UPDATE_COLUMNS } from "./show-updates.js";
import { whyEmpty } from "./why-empty.js";

/** A terminal has less room than a script. */
const ROWS_FOR_PEOPLE = 25;

/** Runs a command on the history, and returns the exit code. `args` are those beside its name. */
export async function runOnHistory(
  name: CommandName,
  args: readonly string[],
  env: NodeJS.ProcessEnv,
): Promise<number> {
  const given = readArguments(name, args);
  const path = historyPath(given.path, env);
  if (name === "mcp") {
    serveMcp(path);
    return 0;
  }
  const history = await openHistory({ path });
  try {
    return await run(name, history, given);
  } finally {
    await history.close();
  }
}

async function run(
  name: Exclude<CommandName, "mcp">,
  history: HistoryReader,
  given: Arguments,
): Promise<number> {
  const { id, json, options } = given;
  const screen = new Screen();
  const page = json ? options : { limit: ROWS_FOR_PEOPLE, ...options };

  /** Prints an answer. A list that is empty says why it may be. */
  async function print<Answer>(
    answer: Answer,
    show: (answer: Answer) => void,
    nothing?: string | false,
  ): Promise<number> {
    if (json) printJson(answer);
    else if (nothing) for (const line of [nothing, ...(await whyEmpty(history, options))]) screen.say(line);
    else show(answer);
    const { next } = answer as { next?: string | null };
    if (next && !json) screen.say([`There are more. Add: --from ${next}`, "dim"]);
    return 0;
  }

  switch (name) {
    case "status": {
      const status = await history.status(options);
      await print(status, () => showStatus(screen, status), status.bots.length === 0 && "No bot to tell of.");
      return status.ok ? 0 : 1;
    }
    case "updates": {
      if (given.follow) return printAsTheyEnd(history, given, screen);
      const answer = await history.updates(page);
      const { updates } = answer;
      return print(
        answer,
        () => showUpdates(screen, updates, options.payments === true),
        updates.length === 0 && "No update matches.",
      );
    }
    case "update":
      return print(await history.update(id, options), (update) => showUpdate(screen, update));
    case "errors": {
      const answer = await history.errors(page);
      return print(
        answer,
        ({ errors }) => showErrors(screen, errors),
        answer.errors.length === 0 && "No errors.",
      );
    }
    case "error":
      return print(await history.error(id), ({ errors: [error] }) => showError(screen, error));
    case "resolve":
    case "mute":
    case "reopen":
      return print(await history[name](id), (error) => showVerdict(screen, error));
    case "releases": {
      const answer = await history.releases(page);
      const nothing = "No releases. A bot that has no commit and no version needs GRAMSCOPE_RELEASE.";
      return print(
        answer,
        ({ releases }) => showReleases(screen, releases),
        answer.releases.length === 0 && nothing,
      );
    }
    case "usage": {
      const usage = await history.usage(options);
      return print(
        usage,
        () => showUsage(screen, usage),
        usage.users + usage.blocked + usage.groups === 0 && "No users.",
      );
    }
    case "forget": {
      const user = options.user as number;
      return print(await history.forget({ user }), (forgotten) => showForgotten(screen, user, forgotten));
    }
  }
}

async function printAsTheyEnd(
  history: HistoryReader,
  { options, json }: Arguments,
  screen: Screen,
): Promise<number> {
  const pipeClosed = new AbortController();
  process.stdout.on("error", () => pipeClosed.abort());
  const print = json ? (update: object) => printJson(update, 0) : screen.stream(UPDATE_COLUMNS);
  for await (const update of follow(history, options, pipeClosed.signal)) print(update);
  return 0;
}
