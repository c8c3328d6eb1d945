import type { FormattedText } from "./entities.js";
import { Scanner } from "./scanner.js";

const TYPES: Record<string, string> = { _: "italic", "*": "bold", "`": "code" };

/** The `Markdown` parse mode, in which nothing nests, and nothing inside an entity is escaped. */
export function parseMarkdown(source: string): FormattedText {
  const scanner = new Scanner(source);
  while (!scanner.done) {
    const plain = scanner.take(/[^_*`[\\]+|\\(?![_*`[])/y) || scanner.take(/\\./y).slice(1);
    if (plain) scanner.text += plain;
    else readEntity(scanner);
  }
  return scanner.finish();
}

function readEntity(scanner: Scanner): void {
  const start = scanner.at;
  const opener = scanner.take(/```|./y);
  const block = opener === "```" ? scanner.takeCodeBlockHead() : undefined;
  const closer = opener === "[" ? "]" : opener;
  const end = scanner.source.indexOf(closer, scanner.at);
  if (end === -1) throw scanner.fault("Can't find end of the entity starting", start);

  const offset = scanner.text.length;
  const content = scanner.source.slice(scanner.at, end);
  scanner.text += content;
  scanner.at = end + closer.length;

  const type = TYPES[opener];
  if (opener !== "[") scanner.mark(offset, type ? { type } : block);
  else if (content) scanner.link(offset, readAddress(scanner));
}

/** An address that is never closed takes the rest of the text. */
function readAddress(scanner: Scanner): string | undefined {
  if (!scanner.skip("(")) return undefined;
  const address = scanner.take(/[^)]*/y);
  scanner.skip(")");
  return address;
}
