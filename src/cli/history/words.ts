import type { ErrorLink } from "../../history/entry.js";
import { headlineOf } from "../../history/error-record.js";
import { shortRelease } from "../../util/commit.js";
import { describeSpan } from "../../util/text.js";
import type { Screen } from "./screen.js";

const two = (value: number): string => String(value).padStart(2, "0");

/** Local time, in a form that `--since` takes. */
export function dateTime(time: number): string {
  const date = new Date(time);
  return `${date.getFullYear()}-${two(date.getMonth() + 1)}-${two(date.getDate())} ${date.toTimeString().slice(0, 8)}`;
}

/** Without the year, for a table. */
export const shortTime = (time: number): string => dateTime(time).slice(5);

export const ago = (time: number): string => `${describeSpan(Date.now() - time)} ago`;

export const figure = (count: number): string => count.toLocaleString("en");

export const percent = (share: number): string =>
  `${(100 * share).toFixed(share > 0 && share < 0.001 ? 2 : 1)}%`;

export const releaseName = (release: string | undefined): string | undefined =>
  release && shortRelease(release);

export const joined = (...parts: unknown[]): string => parts.filter(Boolean).join(" · ");

/** A column for the bot, where the rows are of more than one. */
export function botColumn<Row extends { bot: string }>(rows: readonly Row[]) {
  const isMixed = rows.some(({ bot }) => bot !== rows[0]?.bot);
  return { title: "BOT", cell: ({ bot }: Row) => (isMixed ? bot : undefined), least: 8 };
}

/** The frames that run a step. They are in every stack, and make an error look like ours. */
const OUR_WRAPPERS =
  /[\\/]node_modules[\\/]gramscope[\\/]|\bnode:(?:async_hooks|diagnostics_channel|internal\/async_local_storage)/;

/** An error and its causes. The frames of the bot's own code stand out. */
export function showChain(screen: Screen, chain: readonly ErrorLink[]): void {
  for (const [index, { type, message, frames }] of chain.entries()) {
    screen.say([
      `${index > 0 ? "caused by " : ""}${headlineOf({ errorType: type, errorMessage: message }, Infinity)}`,
      "red",
    ]);
    // An error that we did throw keeps them all.
    const isOurs = OUR_WRAPPERS.test(frames[0]?.text ?? "");
    const shown = frames.filter(({ text }) => isOurs || !OUR_WRAPPERS.test(text));
    for (const { text, own } of shown) screen.brief(`    ${text}`, own ? undefined : "dim");
  }
}
