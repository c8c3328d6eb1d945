import { headlineOf } from "../../history/error-record.js";
import type { BotSummary, HistoryStatus, RunSummary } from "../../history/status.js";
import type { Recent } from "../../subscribers/history/reader/reader.js";
import type { Colour } from "../../subscribers/logs/terminal.js";
import { describeSite } from "../../util/site.js";
import { counted, describeSpan } from "../../util/text.js";
import type { Screen } from "./screen.js";
import { showErrors } from "./show-errors.js";
import { dateTime, figure, joined, percent, releaseName, shortTime } from "./words.js";

const END_COLOURS: Record<RunSummary["end"], Colour | undefined> = {
  running: "green",
  stopped: undefined,
  crashed: "red",
  vanished: "yellow",
};
const MB = 2 ** 20;
const MOST_NAMED = 3;

export function showStatus(screen: Screen, { bots, runs, recent }: HistoryStatus & { recent: Recent }): void {
  for (const bot of bots.filter(({ current }) => current)) showBot(screen, bot);
  const retired = bots.filter(({ current }) => !current).map(nameOf);
  if (retired.length > 0) screen.brief(`No longer run: ${retired.join(", ")}`, "dim");
  showRecent(screen, recent);
  screen.say();
  screen.say([runs.length > 0 ? "Processes" : "No process ran in that time.", "bold"]);
  const names = new Map(bots.map((summary) => [summary.bot, nameOf(summary)]));
  for (const run of runs)
    showRun(screen, run, bots.length > 1 ? run.bots.map((bot) => names.get(bot) ?? bot) : []);
}

/** A bot that was given no name goes by its id, which tells a person nothing. */
function nameOf({ bot, username }: BotSummary): string {
  return username && /^\d+$/.test(bot) ? `@${username}` : bot;
}

function showBot(screen: Screen, summary: BotSummary): void {
  const { bot, state, receiving, cause, username, method, release, since } = summary;
  const name = nameOf(summary);
  const isWell = state === "ready" && receiving;
  const verdict = isWell
    ? "is well"
    : state === "ready"
      ? "receives no updates"
      : state === "stopped"
        ? "is not running"
        : `is ${state}`;
  const facts = joined(
    cause && `cause: ${cause}`,
    `since ${dateTime(since)}`,
    // `--bot` takes the id.
    name === bot ? username && `@${username}` : `bot ${bot}`,
    method,
    release && `release ${releaseName(release)}`,
  );
  screen.say([`${name} `, "bold"], [verdict, isWell ? "green" : "red"], ` · ${facts}`);
}

function showRecent(screen: Screen, recent: Recent): void {
  const { since, until, updates, failures, errors, warnings, payments } = recent;
  const minute = (time: number): string => dateTime(time).slice(0, -3);
  const paid = payments.confirmed + payments.failed + payments.unconfirmed;
  screen.say();
  screen.say([until ? `From ${minute(since)} to ${minute(until)}` : `Since ${minute(since)}`, "bold"]);
  screen.say(
    joined(
      counted(updates, "update"),
      failures > 0 && `${figure(failures)} failed (${percent(failures / updates)})`,
      // An error after an update's end, or a lost reply, leaves its outcome as it was.
      failures === 0 && errors.length === 0 && "none failed",
      paid > 0 && counted(paid, "payment"),
    ),
  );
  if (paid > payments.confirmed) {
    const trouble = joined(
      payments.failed && `${figure(payments.failed)} failed`,
      payments.unconfirmed && `${figure(payments.unconfirmed)} got no message`,
    );
    screen.say(
      [`Payments: ${trouble}.`, payments.failed ? "red" : "yellow"],
      " See: gramscope updates --payments",
    );
  }
  for (const { code, message } of warnings) screen.brief(`${code}: ${message}`, "yellow");
  if (errors.length === 0) return;
  screen.say();
  showErrors(screen, errors);
}

function showRun(screen: Screen, run: RunSummary, botNames: readonly string[]): void {
  const {
    started,
    ended,
    end,
    release,
    pid,
    exitCode,
    error,
    updates,
    interrupted,
    memory,
    frozenFor,
    oomKills,
  } = run;
  const length = describeSpan((ended ?? Date.now()) - started);
  const facts = joined(
    end === "running" ? `for ${length}` : `after ${length}`,
    botNames.join(", "),
    releaseName(release),
    `pid ${pid}`,
    exitCode && `exit code ${exitCode}`,
  );
  screen.say(`${shortTime(ended ?? started)}  `, [end.padEnd(8), END_COLOURS[end]], `  ${facts}`);
  const detail = (text: string): void => screen.brief(`  ${text}`);
  if (error) detail(joined(headlineOf(error), error.handler, describeSite(error.site)));
  for (const { updateId, userId, step } of updates.slice(0, MOST_NAMED))
    detail(
      `cut short update ${updateId ?? "without id"}${userId ? ` of user ${userId}` : ""}${step ? ` in ${step}` : ""}`,
    );
  if (interrupted > MOST_NAMED) detail(`and ${counted(interrupted - MOST_NAMED, "more update")}`);
  if (frozenFor) detail(`${end === "running" ? "has" : "had"} stood still for ${describeSpan(frozenFor)}`);
  if (oomKills) detail("the kernel killed a process of its cgroup for memory");
  if (end !== "vanished") return;
  const used =
    memory &&
    `heap ${Math.round(memory.heapUsed / MB)} of ${Math.round(memory.heapLimit / MB)} MB, ${Math.round(memory.rss / MB)} MB in all`;
  screen.brief(`  ${joined("ran no code at its end, as at a kill or a deployment", used)}`, "dim");
}
