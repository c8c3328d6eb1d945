import { redact } from "../../redaction/secrets.js";
import { limits } from "../../util/limits.js";
import { cut, describeSpan, printable } from "../../util/text.js";

/** One thing to tell. It holds only text, so that it keeps no update or error in memory. */
export interface Notice {
  readonly icon: string;
  /** Follows the bot's name, and should be enough on a lock screen. */
  readonly headline: string;
  /** The error's type and message. */
  readonly error?: string | undefined;
  /** The handler or middleware. */
  readonly step?: string | undefined;
  /** The file and line. */
  readonly place?: string | undefined;
  /** Where the step was registered, if that is in another file. */
  readonly stepPlace?: string | undefined;
  /** What it means, and what to do. */
  readonly advice?: string | undefined;
  /** The update that met it. */
  readonly update?: string | undefined;
  /** The id of a payment's charge. It is never cut, since a refund needs it. */
  readonly charge?: string | undefined;
  /** What the history knows, such as the release in which it began. */
  readonly past?: string | undefined;
  /** The id of its error group. */
  readonly group?: string | undefined;
  /** To its page in the inspector. */
  readonly link?: string | undefined;
  /** Plain lines under the headline. */
  readonly lines?: readonly string[] | undefined;
  /** It says that the bot is down, which may be over by the time that it can be sent. */
  readonly outage?: boolean | undefined;
  /** It tells of money, so it is the last to go when too many wait. */
  readonly precious?: boolean | undefined;
  /** It arrives with no sound. */
  readonly silent?: boolean | undefined;
}

/** A notice as it is sent: with the name of its bot, and how many ms ago it happened. */
export interface Paragraph {
  readonly subject: string;
  readonly notice: Notice;
  readonly age: number;
}

const LATE = 60_000;
const GRAVEST_FIRST = ["🔴", "🟠"];

/** For sorting. A phone shows only the top of a message, so what rings must stand there. */
export function byGravity(a: Notice, b: Notice): number {
  const rank = ({ icon, silent }: Notice): number =>
    silent || !GRAVEST_FIRST.includes(icon) ? GRAVEST_FIRST.length : GRAVEST_FIRST.indexOf(icon);
  return rank(a) - rank(b);
}

type Style = "bold" | "code";
type Piece = readonly [text: string, style?: Style];

/**
 * The fields of a `sendMessage` call. Styles go as entities, so no text is ever parsed as markup. An error
 * goes as code, in which Telegram makes no link, command or mention.
 */
export function messageOf(paragraphs: readonly Paragraph[]): { text: string } & Record<string, unknown> {
  let text = "";
  const entities: { type: Style; offset: number; length: number }[] = [];
  for (const paragraph of paragraphs) {
    if (text !== "") text += "\n\n";
    for (const [piece, type] of piecesOf(paragraph)) {
      if (type) entities.push({ type, offset: text.length, length: piece.length });
      text += piece;
    }
  }
  return {
    text,
    entities,
    disable_notification: paragraphs.every(({ notice }) => notice.silent),
    link_preview_options: { is_disabled: true },
  };
}

function* piecesOf({ subject, notice, age }: Paragraph): Generator<Piece> {
  const { icon, headline, error, step, place, stepPlace, advice, update } = notice;
  yield [`${icon} `];
  yield [
    `${line(subject, limits.noticeLengths.name)}: ${line(headline, 2 * limits.noticeLengths.name)}`,
    "bold",
  ];
  if (error) yield* [["\n"], [firstLines(error), "code"]];
  const showsStep = step !== undefined && !headline.includes(step);
  if (showsStep) yield* [["\nin "], [line(step, limits.noticeLengths.name), "code"]];
  if (place) yield* [[showsStep ? " at " : "\nat "], [line(place, limits.noticeLengths.name), "code"]];
  if (stepPlace) yield* [["\nfrom "], [line(stepPlace, limits.noticeLengths.name), "code"]];
  if (advice) yield [`\n${line(advice, limits.noticeLengths.advice)}`];
  if (notice.charge) yield* [["\nCharge "], [line(notice.charge, limits.chargeIdLength), "code"]];
  if (update) yield [`\n${line(update, limits.noticeLengths.update)}`];
  for (const each of notice.lines ?? []) yield [`\n${line(each, limits.noticeLengths.line)}`];
  if (notice.group) yield* [["\nError "], [notice.group, "code"]];
  if (notice.past) yield [`${notice.group ? ", " : "\n"}${line(notice.past, limits.noticeLengths.line)}`];
  if (notice.link) yield [`\n${line(notice.link, limits.noticeLengths.link)}`];
  if (age >= LATE) yield [`\nThis was ${describeSpan(age)} ago.`];
}

function line(text: string, length: number): string {
  return cut(printable(redact(text)), length);
}

function firstLines(text: string): string {
  const lines = text
    .split(/\s*\n\s*/, limits.noticeErrorLines + 1)
    .map((each) => line(each, limits.noticeLengths.error));
  if (lines.length > limits.noticeErrorLines) lines[limits.noticeErrorLines] = "…";
  return cut(lines.join("\n"), limits.noticeLengths.error);
}
