import { Refusal } from "../refusal.js";
import { type Entity, type FormattedText, type Mark, sorted } from "./entities.js";
import { markOfLink } from "./links.js";
import { matchAt } from "./strings.js";

/** What the server counts as white space in markup, for use in a character class. */
export const SPACE = " \\t\\r\\n\\v\\0";

const LANGUAGE = new RegExp(`[^${SPACE}\`]+(?=[${SPACE}])`, "y");
/** How much of the source a hint shows on each side of a fault. */
const CONTEXT = 20;

/** Reads markup from left to right, and gathers the plain text and its entities. */
export class Scanner {
  readonly source: string;
  /** The place in `source` that is read next. */
  at = 0;
  text = "";
  readonly entities: Entity[] = [];
  /** Links whose address is their own text. */
  readonly #bareLinks: Entity[] = [];

  constructor(source: string) {
    this.source = source;
  }

  get done(): boolean {
    return this.at >= this.source.length;
  }

  sees(literal: string): boolean {
    return this.source.startsWith(literal, this.at);
  }

  /** Steps over `literal` if it comes next. */
  skip(literal: string): boolean {
    const seen = this.sees(literal);
    if (seen) this.at += literal.length;
    return seen;
  }

  /** Steps over what a sticky pattern matches here, and returns it. */
  take(pattern: RegExp): string {
    const taken = matchAt(pattern, this.source, this.at);
    this.at += taken.length;
    return taken;
  }

  /** Reads what may follow the three backticks that open a block: a language, and one line break. */
  takeCodeBlockHead(): Mark {
    const language = this.take(LANGUAGE);
    this.take(/\r\n?|\n\r?/y);
    return { type: "pre", ...(language && { language }) };
  }

  /** Marks the text from `offset` on, if there is any. */
  mark(offset: number, mark: Mark | undefined): void {
    const length = this.text.length - offset;
    if (mark && length > 0) this.entities.push({ ...mark, offset, length });
  }

  /** Makes the text from `offset` on a link. Without an address, the text is the address. */
  link(offset: number, address: string | undefined): void {
    const length = this.text.length - offset;
    // Of nested bare links only the innermost is tried, so that no text is read twice.
    const holdsAnother = (this.#bareLinks.at(-1)?.offset ?? -1) >= offset;
    if (address !== undefined) this.mark(offset, markOfLink(address));
    else if (length > 0 && !holdsAnother) this.#bareLinks.push({ type: "text_link", offset, length });
  }

  /** A refusal that names a place in the source. The server counts bytes, so the hint shows the place itself. */
  fault(words: string, at: number, more = ""): Refusal {
    const bytes = Buffer.byteLength(this.source.slice(0, at));
    return new Refusal(`${words} at byte offset ${bytes}${more}`, this.near(at));
  }

  near(at: number): string {
    return `It is near ${JSON.stringify(this.source.slice(Math.max(at - CONTEXT, 0), at + CONTEXT))}.`;
  }

  finish(): FormattedText {
    const { text } = this;
    const links = this.#bareLinks.flatMap(({ offset, length }) => {
      const mark = markOfLink(text.slice(offset, offset + length));
      return mark ? [{ ...mark, offset, length }] : [];
    });
    return { text, entities: sorted([...this.entities, ...links]) };
  }
}
