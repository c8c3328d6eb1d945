import type { Rule } from "../../options/check.js";
import { rules } from "../../options/check.js";
import { OUTCOMES, updatesRules } from "../../subscribers/history/reader/options.js";

interface Flag {
  /** Stands for its value in the help. A flag with none is a switch. */
  readonly value?: string;
  readonly about: string;
  readonly rule?: Rule;
  readonly isNumber?: boolean;
}

export const FLAGS = {
  bot: { value: "NAME", about: "Only this bot.", rule: updatesRules.bot },
  since: {
    value: "TIME",
    about: 'From this time on: 2h, 7d, yesterday, 03:00 or "2026-12-24 18:00".',
    rule: updatesRules.since,
  },
  until: { value: "TIME", about: "Up to this time. A day alone means its end.", rule: updatesRules.until },
  limit: { value: "N", about: "At most so many rows.", rule: updatesRules.limit, isNumber: true },
  from: { value: "NEXT", about: "Go on where the page before ended.", rule: updatesRules.from },
  user: { value: "ID", about: "The id of a Telegram user.", rule: updatesRules.user, isNumber: true },
  chat: { value: "ID", about: "The id of a chat.", rule: updatesRules.chat, isNumber: true },
  handler: {
    value: "NAME",
    about: "Only updates that ran this handler or middleware.",
    rule: updatesRules.handler,
  },
  outcome: { value: "OUTCOME", about: `One of ${OUTCOMES.join(", ")}.`, rule: updatesRules.outcome },
  error: { value: "ID", about: "Only updates that met an error of this group.", rule: updatesRules.error },
  "no-reply": { about: "Only updates whose user got nothing." },
  payments: { about: "Only payments, with what came of each." },
  slowest: { about: "The longest first, in place of the newest." },
  search: { value: "WORDS", about: "Only updates in which all of these occur.", rule: updatesRules.search },
  follow: { about: "Go on printing updates as they end. With --json, one object a line." },
  path: {
    value: "DIR",
    about: "The history's folder. Default: GRAMSCOPE_HISTORY_PATH, or .gramscope",
    rule: rules.text,
  },
  json: { about: "Print JSON." },
} as const satisfies Record<string, Flag>;

export type FlagName = keyof typeof FLAGS;

export const flagOf = (name: FlagName): Flag => FLAGS[name];

export interface HistoryCommand {
  readonly about: string;
  /** What its one argument is, if it has one. */
  readonly argument?: string;
  readonly flags: readonly FlagName[];
  readonly examples: readonly string[];
}

const COMMON = ["path", "json"] as const;
const LIST = ["bot", "since", "until", "limit"] as const;
const FILTERS = [
  "user",
  "chat",
  "handler",
  "outcome",
  "error",
  "no-reply",
  "payments",
  "search",
  "slowest",
] as const;

const verdict = (name: string, about: string): HistoryCommand => ({
  about,
  argument: "the id of an error group",
  flags: COMMON,
  examples: [`${name} 3f9a1c20`],
});

export const COMMANDS = {
  status: {
    about: "Is it well, and what happened while you were away? Exits 1 if a bot is not well.",
    flags: [...LIST, ...COMMON],
    examples: ["status", "status --since 02:30 --until 03:30"],
  },
  updates: {
    about: "Lists updates, newest first.",
    flags: [...FILTERS, ...LIST, "from", "follow", ...COMMON],
    examples: [
      "updates --user 123 --since yesterday",
      "updates --payments",
      "updates --slowest --since 2h",
      "updates --follow",
    ],
  },
  update: {
    about: "Shows one update, with its waterfall and its errors.",
    argument: "an update's id, as Telegram gave it",
    flags: ["bot", ...COMMON],
    examples: ["update 1070"],
  },
  errors: {
    about: "Lists error groups.",
    flags: [...LIST, "from", ...COMMON],
    examples: ["errors --since 7d"],
  },
  error: verdict("error", "Shows one error group, with its stack and examples."),
  resolve: verdict("resolve", "Marks an error as mended. If new code throws it, it has regressed."),
  mute: verdict("mute", "Keeps an error out of the chat. It is still counted."),
  reopen: verdict("reopen", "Takes back resolve or mute."),
  releases: {
    about: "Compares each release with the one before.",
    flags: [...LIST, ...COMMON],
    examples: ["releases"],
  },
  usage: {
    about: "Counts users, blocks, groups and commands.",
    flags: [...LIST, ...COMMON],
    examples: ["usage --since 7d"],
  },
  forget: {
    about: "Removes a user from the history, for good.",
    flags: ["user", ...COMMON],
    examples: ["forget --user 123"],
  },
  mcp: {
    about: "Serves the reading commands to a coding agent, as MCP tools.",
    flags: ["path"],
    examples: ["mcp --path /srv/bot/.gramscope"],
  },
} as const satisfies Record<string, HistoryCommand>;

export type CommandName = keyof typeof COMMANDS;

export function isHistoryCommand(name: string | undefined): name is CommandName {
  return name !== undefined && Object.hasOwn(COMMANDS, name);
}

export function headingOf(name: CommandName): string {
  return "argument" in COMMANDS[name] ? `${name} ID` : name;
}

export function helpOf(name: CommandName): string {
  const { about, flags, examples }: HistoryCommand = COMMANDS[name];
  const rows = flags.map(
    (flag) => `  ${`--${flag} ${flagOf(flag).value ?? ""}`.padEnd(19)}${FLAGS[flag].about}`,
  );
  const lines = examples.map((example) => `  gramscope ${example}`);
  return [
    `Usage: gramscope ${headingOf(name)} [OPTIONS]`,
    "",
    about,
    "",
    ...rows,
    "",
    "Examples:",
    ...lines,
  ].join("\n");
}
