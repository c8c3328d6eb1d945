import { scopeOf, type UpdatesOptions } from "../../subscribers/history/reader/options.js";
import type { HistoryReader } from "../../subscribers/history/reader/reader.js";
import { dateTime } from "./words.js";

/** The likely reasons why a list has no rows. */
export async function whyEmpty(history: HistoryReader, options: UpdatesOptions): Promise<string[]> {
  const { bot, since, until } = options;
  const { bots, runs } = await history.status({ since, until, limit: 20 });
  if (bots.length === 0) return ["No bot has run with this history yet."];
  if (bot !== undefined && !bots.some((one) => one.bot === bot))
    return [`The history knows no bot "${bot}". It has: ${bots.map((one) => one.bot).join(", ")}.`];
  const [latest] = (await history.updates({ bot, limit: 1 })).updates;
  const hasRange = since !== undefined || until !== undefined;
  const reasons = [
    hasRange &&
      runs.length === 0 &&
      "No process ran with this history in that time, or its entries have been pruned.",
    latest === undefined && "The history has no update at all.",
    latest &&
      latest.time < (scopeOf(options).since ?? 0) &&
      `The last update of all came at ${dateTime(latest.time)}.`,
    options.search &&
      latest?.text === undefined &&
      "What users wrote is kept only with GRAMSCOPE_HISTORY_CONTENT=true.",
    options.user !== undefined && (await aboutUser(history, options)),
    options.handler && 'A handler goes by its whole name, such as "command:start".',
  ];
  return reasons.filter((reason) => typeof reason === "string");
}

async function aboutUser(history: HistoryReader, { bot, user }: UpdatesOptions): Promise<string> {
  const [latest] = (await history.updates({ bot, user, limit: 1 })).updates;
  const known = latest
    ? `The last update of user ${user} came at ${dateTime(latest.time)}.`
    : `It has no update of user ${user}.`;
  return `${known} What Telegram never delivered is not here: "gramscope status" shows when the bot was down.`;
}
