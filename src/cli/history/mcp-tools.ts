import { OUTCOMES, type UpdatesOptions } from "../../subscribers/history/reader/options.js";
import type { HistoryReader } from "../../subscribers/history/reader/reader.js";
import { limits } from "../../util/limits.js";

export type Input = UpdatesOptions & { id?: string | number };

interface Property {
  readonly type: "string" | "integer" | "boolean" | ("string" | "integer")[];
  readonly description: string;
}

interface Tool {
  readonly description: string;
  readonly properties: Record<string, Property & Record<string, unknown>>;
  readonly required?: string[];
  ask(history: HistoryReader, input: Input): Promise<object>;
}

const TIME = 'As "2h" or "7d" (ago), "yesterday", "03:00" or "2026-12-24 18:00", in the server\'s time zone.';
const bot = { type: "string", description: "Only the bot of this name." } as const;
const from = {
  type: "string",
  description: 'The "next" of the answer before, with the same filters.',
} as const;
const LIST = {
  bot,
  since: { type: "string", description: `The start of the range. ${TIME}` },
  until: { type: "string", description: `The end of the range. ${TIME}` },
  limit: { type: "integer", minimum: 1, maximum: limits.rowsOfPage, description: "At most so many rows." },
} as const;

/** They only read. */
export const TOOLS: Record<string, Tool> = {
  status: {
    description:
      "Whether each bot runs and receives updates; how each of its processes ended (stopped, crashed, or vanished " +
      "with no code run) and which updates that cut short; and the errors, warnings and payments of the range, " +
      "which is the last 24 hours by default. Use it first, and to learn what killed the bot.",
    properties: LIST,
    ask: (history, input) => history.status(input),
  },
  updates: {
    description:
      "Lists the updates that the bot got, newest first, each with its user, handler, outcome, duration, time to " +
      "the first reply (absent if the user got nothing), payment and first error. Use it to learn why a user was " +
      "ignored, what is slow, or which payments failed.",
    properties: {
      user: { type: "integer", description: "A Telegram user's id." },
      chat: { type: "integer", description: "A chat's id." },
      handler: {
        type: "string",
        description: 'The whole name of a handler or middleware, such as "command:start".',
      },
      outcome: {
        type: "string",
        enum: OUTCOMES,
        description:
          '"failed" is error, timeout, interrupted, or any other with an error, such as a lost reply.',
      },
      error: { type: "string", description: "The id of an error group that the update met." },
      noReply: { type: "boolean", description: "Only updates whose user got nothing." },
      payments: { type: "boolean", description: "Only payments." },
      slowest: { type: "boolean", description: "The longest first." },
      search: {
        type: "string",
        description: "Words that must all occur in the update, its steps or its errors.",
      },
      ...LIST,
      from,
    },
    ask: (history, input) => history.updates(input),
  },
  update: {
    description:
      "One update in full: each middleware, handler, Bot API call and operation with its time and its place in " +
      "the source, and each error with its stack.",
    properties: { id: { type: ["string", "integer"], description: 'Its "updateId" or its "id".' }, bot },
    required: ["id"],
    ask: (history, { id = "", bot }) => history.update(id, { bot }),
  },
  errors: {
    description:
      "Lists error groups, regressed and open ones first, each with its count, users, handlers, place in the " +
      "source, and first and last release.",
    properties: { ...LIST, from },
    ask: (history, input) => history.errors(input),
  },
  error: {
    description:
      "One error group with its stack, its causes and its latest occurrences. Use it before mending an error.",
    properties: { id: { type: "string", description: "The group's id." } },
    required: ["id"],
    ask: (history, { id }) => history.error(String(id)),
  },
  releases: {
    description:
      "The bot's releases, newest first, each with its updates, share of failures, time to first reply and new " +
      "errors. Use it to learn whether a release made things worse. Shares of few updates prove little.",
    properties: LIST,
    ask: (history, input) => history.releases(input),
  },
  usage: {
    description:
      "How many people used the bot, were new, or blocked it, in all and by day, with groups and commands.",
    properties: LIST,
    ask: (history, input) => history.usage(input),
  },
};
