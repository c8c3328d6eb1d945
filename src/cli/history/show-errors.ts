import { headlineOf } from "../../history/error-record.js";
import type { ErrorSummary, WholeError } from "../../subscribers/history/reader/shapes.js";
import type { Colour } from "../../subscribers/logs/terminal.js";
import { describeSite } from "../../util/site.js";
import { counted } from "../../util/text.js";
import type { Screen } from "./screen.js";
import { ago, botColumn, dateTime, figure, joined, releaseName, shortTime, showChain } from "./words.js";

const STATE_COLOURS: Record<ErrorSummary["state"], Colour> = {
  regressed: "red",
  open: "yellow",
  resolved: "green",
  muted: "dim",
};

export function showErrors(screen: Screen, errors: readonly ErrorSummary[]): void {
  screen.table<ErrorSummary>(
    [
      { title: "ID", cell: ({ id }) => id },
      botColumn(errors),
      { title: "STATE", cell: ({ state }) => [state, STATE_COLOURS[state]] },
      { title: "COUNT", cell: ({ count }) => figure(count), right: true },
      { title: "USERS", cell: ({ users }) => figure(users), right: true, spare: 2 },
      { title: "LAST", cell: ({ last }) => ago(last), spare: 1 },
      { title: "SINCE", cell: ({ firstRelease }) => releaseName(firstRelease), least: 7, spare: 3 },
      {
        title: "HANDLER",
        cell: ({ handlers }) => handlers.map(({ name }) => name).join(", "),
        least: 14,
        spare: 4,
      },
      { title: "ERROR", cell: headlineOf, least: 24 },
    ],
    errors,
  );
}

export function showError(screen: Screen, error: WholeError): void {
  const {
    id,
    bot,
    state,
    count,
    users,
    first,
    last,
    firstRelease,
    lastRelease,
    handlers,
    crashed,
    chain,
    examples,
  } = error;
  const when = (time: number, release: string | undefined): string =>
    joined(dateTime(time), release && `release ${releaseName(release)}`);
  screen.say(
    [`error ${id} `, "bold"],
    [state, STATE_COLOURS[state]],
    ` · ${joined(bot, counted(count, "time"), counted(users, "user"), crashed && "has ended a process")}`,
  );
  screen.say(["First  ", "dim"], when(first, firstRelease));
  screen.say(["Last   ", "dim"], when(last, lastRelease));
  if (error.networkError) screen.say(["Cause  ", "dim"], error.networkError);
  screen.say();
  showChain(screen, chain);
  if (handlers.length > 0) {
    screen.say();
    screen.table<(typeof handlers)[number]>(
      [
        { title: "HANDLER", cell: ({ name }) => name, least: 16 },
        { title: "COUNT", cell: ({ count }) => figure(count), right: true },
        { title: "AT", cell: ({ site }) => describeSite(site), least: 24 },
      ],
      handlers,
    );
  }
  if (examples.length === 0) return;
  screen.say();
  screen.table<(typeof examples)[number]>(
    [
      { title: "TIME", cell: ({ time }) => shortTime(time) },
      { title: "UPDATE", cell: ({ updateId }) => updateId, right: true },
      { title: "USER", cell: ({ userId }) => userId, right: true },
      { title: "MESSAGE", cell: ({ errorMessage }) => errorMessage, least: 20 },
    ],
    examples,
  );
}

export function showVerdict(screen: Screen, error: ErrorSummary): void {
  screen.say(`${error.id} is `, [error.state, STATE_COLOURS[error.state]], `: ${headlineOf(error)}`);
}
