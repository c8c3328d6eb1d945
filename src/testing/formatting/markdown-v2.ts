import { Refusal } from "../refusal.js";
import type { FormattedText, Mark } from "./entities.js";
import { markOfImage } from "./links.js";
import { Scanner } from "./scanner.js";

interface Syntax {
  readonly opener: string;
  readonly closer: RegExp;
  readonly type: string;
  /** What the server's errors call it. */
  readonly name: string;
}

/** An opener comes before any that it begins with. */
const SYNTAX: readonly Syntax[] = [
  { opener: "*", closer: /\*/y, type: "bold", name: "Bold" },
  { opener: "__", closer: /__/y, type: "underline", name: "Underline" },
  { opener: "_", closer: /_(?!_)/y, type: "italic", name: "Italic" },
  { opener: "~", closer: /~/y, type: "strikethrough", name: "Strikethrough" },
  { opener: "||", closer: /\|\|/y, type: "spoiler", name: "Spoiler" },
  { opener: "```", closer: /```/y, type: "pre", name: "Pre" },
  { opener: "`", closer: /`/y, type: "code", name: "Code" },
  { opener: "[", closer: /]/y, type: "text_link", name: "TextUrl" },
  { opener: "![", closer: /]/y, type: "custom_emoji", name: "CustomEmoji" },
];

/** An entity whose end has not come yet. A quote has no closer: it ends with its last line. */
interface Open {
  readonly mark: Mark;
  readonly name: string;
  readonly closer?: RegExp;
  /** Its place in the source. */
  readonly start: number;
  /** Its place in the text. */
  readonly offset: number;
}

/** A backslash escapes any ASCII character but the first and the last. */
const ESCAPE = /\\[^\0\x7f-\uffff]/y;
const ESCAPES = new RegExp(ESCAPE.source, "g");
const PLAIN = /\\|[^\\_*[\]()~`>#+\-=|{}.!\n]+/y;
const PLAIN_IN_CODE = /\\|[^\\`]+/y;

/** The `MarkdownV2` parse mode. */
export function parseMarkdownV2(source: string): FormattedText {
  return new Parser(source).parse();
}

class Parser extends Scanner {
  readonly #open: Open[] = [];
  #inQuote = false;
  #atLineStart = true;

  parse(): FormattedText {
    while (!this.done) this.#step();
    if (this.#inQuote) this.#endQuote("");
    const unclosed = this.#open.at(-1);
    if (unclosed) throw this.#unclosed(unclosed);
    return this.finish();
  }

  #step(): void {
    const inner = this.#open.at(-1);
    const inCode = inner?.mark.type === "code" || inner?.mark.type === "pre";
    const escaped = this.take(ESCAPE).slice(1);
    const plain = escaped || this.take(inCode ? PLAIN_IN_CODE : PLAIN);
    if (plain) {
      this.text += plain;
      if (/[^\r]/.test(plain)) this.#atLineStart = escaped === "\n";
    } else if (this.sees("\n")) {
      if (this.#inQuote && !this.sees("\n>")) this.#endQuote("\n");
      else this.text += "\n";
      this.at++;
      this.#atLineStart = true;
    } else if (inner?.closer && this.take(inner.closer)) {
      this.#close(inner);
    } else {
      this.#begin();
    }
  }

  #begin(): void {
    const place = { start: this.at, offset: this.text.length };
    if (this.#atLineStart && this.skip(">")) {
      if (!this.#inQuote) this.#open.push({ mark: { type: "blockquote" }, name: "BlockQuote", ...place });
      this.#inQuote = true;
      return;
    }
    const syntax = SYNTAX.find(({ opener }) => this.skip(opener));
    if (syntax === undefined) {
      const words = `Character '${this.source[this.at]}' is reserved and must be escaped with the preceding '\\'`;
      throw new Refusal(words, this.near(this.at));
    }
    const mark = syntax.type === "pre" ? this.takeCodeBlockHead() : { type: syntax.type };
    this.#open.push({ mark, name: mark.language ? "PreCode" : syntax.name, closer: syntax.closer, ...place });
  }

  #close({ mark, offset }: Open): void {
    this.#open.pop();
    if (mark.type === "text_link") this.link(offset, this.#address());
    else this.mark(offset, mark.type === "custom_emoji" ? this.#image() : mark);
  }

  #address(): string | undefined {
    if (!this.skip("(")) return undefined;
    const start = this.at;
    while (this.take(ESCAPE) || this.take(/\\|[^\\)]+/y));
    const address = this.source.slice(start, this.at);
    if (!this.skip(")")) throw this.fault("Can't find end of a URL", start);
    return address.replace(ESCAPES, (pair) => pair.slice(1));
  }

  #image(): Mark {
    const address = this.#address();
    const mark = address === undefined ? undefined : markOfImage(address);
    if (mark) return mark;
    const words =
      address === undefined
        ? "The entity must contain a tg://emoji or tg://time URL"
        : "Invalid tg://emoji or tg://time URL specified";
    throw new Refusal(words, this.near(this.at));
  }

  /** A `||` that is left open at the very end makes the quote expandable. The line break is part of the quote. */
  #endQuote(lineBreak: string): void {
    const last = this.#open.at(-1);
    const tail = last?.mark.type === "spoiler" ? this.source.slice(last.start, this.at) : "";
    const expandable = tail === "||" || (tail === "||\r" && lineBreak !== "");
    if (expandable) this.#open.pop();
    const quote = this.#open.pop() as Open;
    if (quote.closer) throw this.#unclosed(quote);
    this.text += lineBreak;
    this.mark(quote.offset, { type: expandable ? "expandable_blockquote" : "blockquote" });
    this.#inQuote = false;
  }

  #unclosed({ name, start }: Open): Refusal {
    return this.fault(`Can't find end of ${name} entity`, start);
  }
}
