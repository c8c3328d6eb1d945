import type { ComparedRelease as Release } from "../../history/compare-releases.js";
import type { Usage } from "../../history/query.js";
import type { Forgotten } from "../../history/store.js";
import { formatDuration } from "../../subscribers/logs/terminal.js";
import { counted } from "../../util/text.js";
import type { Screen } from "./screen.js";
import { botColumn, figure, joined, percent, releaseName, shortTime } from "./words.js";

export function showReleases(screen: Screen, releases: readonly Release[]): void {
  const time = (ms: number | undefined): string | undefined =>
    ms === undefined ? undefined : formatDuration(ms);
  screen.table<Release>(
    [
      { title: "RELEASE", cell: ({ release }) => releaseName(release), least: 10 },
      botColumn(releases),
      { title: "FIRST SEEN", cell: ({ first }) => shortTime(first), spare: 1 },
      { title: "UPDATES", cell: ({ updates }) => figure(updates), right: true },
      { title: "FAILED", cell: ({ failureShare }) => percent(failureShare), right: true },
      { title: "REPLY P50", cell: ({ firstReply }) => time(firstReply.p50), right: true, spare: 2 },
      { title: "REPLY P95", cell: ({ firstReply }) => time(firstReply.p95), right: true },
      { title: "NEW ERRORS", cell: ({ newErrors }) => newErrors, right: true },
    ],
    releases,
  );
  const latest = releases.filter(({ bot }, index) => releases.findIndex((one) => one.bot === bot) === index);
  if (latest.some(({ beside }) => beside)) screen.say();
  for (const release of latest) showComparison(screen, release);
}

function showComparison(screen: Screen, { release, beside, newErrors }: Release): void {
  if (beside === undefined) return;
  const { failures, firstReply } = beside;
  const changes = joined(
    failures === undefined
      ? "too little traffic to compare"
      : { worse: "fails more often", better: "fails less often", same: "no clear change in failures" }[
          failures
        ],
    firstReply && { worse: "replies more slowly", better: "replies sooner", same: undefined }[firstReply],
    newErrors > 0 && counted(newErrors, "new error"),
  );
  screen.say(`${releaseName(release)} beside ${releaseName(beside.release)}: `, [
    changes,
    failures === "worse" || firstReply === "worse" ? "red" : undefined,
  ]);
}

export function showUsage(screen: Screen, { users, newUsers, blocked, groups, commands, days }: Usage): void {
  screen.say([
    joined(
      counted(users, "user"),
      `${figure(newUsers)} new`,
      `${figure(blocked)} blocked the bot`,
      counted(groups, "group"),
    ),
    "bold",
  ]);
  if (days.length > 0) {
    screen.say();
    screen.table<Usage["days"][number]>(
      [
        { title: "DAY", cell: ({ day }) => day },
        { title: "USERS", cell: (day) => figure(day.users), right: true },
        { title: "NEW", cell: (day) => figure(day.newUsers), right: true },
        { title: "BLOCKED", cell: (day) => figure(day.blocked), right: true },
      ],
      days,
    );
  }
  if (commands.length === 0) return;
  screen.say();
  screen.table<Usage["commands"][number]>(
    [
      { title: "COMMAND", cell: ({ command }) => `/${command}`, least: 12 },
      { title: "USES", cell: ({ count }) => figure(count), right: true },
    ],
    commands,
  );
}

export function showForgotten(screen: Screen, user: number, forgotten: Forgotten): void {
  const { updates, failures, payments, sequels, calls, usage, mentions } = forgotten;
  const others = sequels + calls + usage + mentions;
  if (updates + failures + payments + others === 0) screen.say(`The history has nothing of user ${user}.`);
  else
    screen.say(
      `Removed user ${user}: ${[counted(updates, "update"), counted(failures, "failure"), counted(payments, "payment")].join(", ")} and ${counted(others, "other record")}.`,
    );
}
