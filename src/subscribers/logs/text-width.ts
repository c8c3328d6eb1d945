// Node measures text for its own console, but does not export how.

/** Emoji, and the blocks that Unicode's East Asian Width calls wide or full. */
const WIDE =
  /\p{Emoji_Presentation}|\p{Emoji}\ufe0f|[\u1100-\u115f\u2329\u232a\u2e80-\u303e\u3041-\ua4cf\ua960-\ua97f\uac00-\ud7a3\uf900-\ufaff\ufe10-\ufe19\ufe30-\ufe6f\uff01-\uff60\uffe0-\uffe6\u{16fe0}-\u{1b2ff}\u{1f200}-\u{1f2ff}\u{20000}-\u{3fffd}]/u;
const TAKES_NO_ROOM = /[\p{Mn}\p{Me}\p{Cf}]/gu;
/** ASCII, and what a waterfall is drawn with. */
const ALL_NARROW = /^[ -~·…\u2500-\u259f]*$/;

let segmenter: Intl.Segmenter | undefined;

function* graphemesOf(text: string): Generator<[grapheme: string, columns: number]> {
  segmenter ??= new Intl.Segmenter();
  for (const { segment } of segmenter.segment(text)) {
    yield [segment, WIDE.test(segment) ? 2 : [...segment.replace(TAKES_NO_ROOM, "")].length];
  }
}

/** The columns that printable `text` takes in a terminal. */
export function widthOf(text: string): number {
  if (ALL_NARROW.test(text)) return text.length;
  let width = 0;
  for (const [, columns] of graphemesOf(text)) width += columns;
  return width;
}

/** Cuts `text` to `width` columns, the ellipsis included. */
export function clip(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  return width > 0 ? `${fitting(graphemesOf(text), width - 1).join("")}…` : "";
}

/** Pads `name` to exactly `width` columns, or cuts its middle out: the names in one scene differ at their ends. */
export function fitName(name: string, width: number): string {
  let fitted = name;
  if (widthOf(name) > width) {
    const start = clip(name, Math.ceil(width / 2));
    const end = fitting([...graphemesOf(name)].reverse(), width - widthOf(start));
    fitted = start + end.reverse().join("");
  }
  return fitted + " ".repeat(width - widthOf(fitted));
}

/** The first of `graphemes`, as many as fit in `width` columns. */
function fitting(graphemes: Iterable<[grapheme: string, columns: number]>, width: number): string[] {
  const kept: string[] = [];
  let left = width;
  for (const [grapheme, columns] of graphemes) {
    left -= columns;
    if (left < 0) break;
    kept.push(grapheme);
  }
  return kept;
}
