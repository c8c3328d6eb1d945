import { type Colour, columnsOf, isTerminal, type Paint, paintFor } from "../../subscribers/logs/terminal.js";
import { clip, widthOf } from "../../subscribers/logs/text-width.js";
import { printable } from "../../util/text.js";

export type Cell =
  string | number | undefined | readonly [text: string | undefined, colour: Colour | undefined];

export interface Column<Row> {
  readonly title: string;
  readonly cell: (row: Row) => Cell;
  readonly right?: boolean;
  /** It may be cut to this width. Ids, times and figures have none, and are never cut. */
  readonly least?: number;
  /** On a narrow terminal, the columns with the highest number go first. */
  readonly spare?: number;
}

const GAP = 2;

/** Standard output, for people. All text goes through `printable`, so nothing in a history can drive the terminal. */
export class Screen {
  readonly paint: Paint = paintFor(process.stdout);
  /** In a pipe nothing is cut, unless `COLUMNS` asks for it. */
  readonly columns = isTerminal(process.stdout) || process.env.COLUMNS ? columnsOf(process.stdout) : Infinity;

  /** One line, which may wrap. */
  say(...cells: Cell[]): void {
    console.log(
      cells
        .map(partsOf)
        .map(([text, colour]) => this.paint(colour, text))
        .join(""),
    );
  }

  /** One line, cut to the terminal's width. */
  brief(text: string, colour?: Colour): void {
    console.log(this.paint(colour, clip(printable(text), this.columns)));
  }

  /** A column that is empty in every row is left out. */
  table<Row>(columns: readonly Column<Row>[], rows: readonly Row[]): void {
    const filled = columns
      .map((column) => ({ ...column, cells: rows.map((row) => partsOf(column.cell(row))) }))
      .filter(({ cells }) => cells.some(([text]) => text !== ""))
      .map((column) => ({
        ...column,
        width: column.cells.reduce((most, [text]) => Math.max(most, widthOf(text)), column.title.length),
      }));
    const shown = this.#fit(filled);
    this.#row(shown.map((column) => [[column.title, "dim"], column]));
    for (const index of rows.keys())
      this.#row(shown.map((column) => [column.cells[index] ?? ["", undefined], column]));
  }

  /** For rows that come one at a time, and so must be given their widths. A longer id pushes the rest along. */
  stream<Row>(columns: readonly (Column<Row> & { width: number })[]): (row: Row) => void {
    const shown = this.#fit(columns.map((column) => ({ ...column })));
    this.#row(shown.map((column) => [[column.title, "dim"], column]));
    return (row) => this.#row(shown.map((column) => [partsOf(column.cell(row)), column]));
  }

  #fit<Sized extends Omit<Column<never>, "cell"> & { width: number }>(all: Sized[]): Sized[] {
    const total = (columns: Sized[], widthOfOne: (column: Sized) => number): number =>
      columns.reduce((sum, column) => sum + widthOfOne(column) + GAP, -GAP);
    let shown = all;
    for (const spare of all
      .filter((column) => column.spare)
      .sort((a, b) => (b.spare ?? 0) - (a.spare ?? 0))) {
      if (total(shown, ({ width, least = width }) => Math.min(width, least)) <= this.columns) break;
      shown = shown.filter((column) => column !== spare);
    }
    const slack = ({ width, least = width }: Sized): number => width - least;
    for (let over = total(shown, ({ width }) => width) - this.columns; over > 0; over--) {
      const widest = shown.reduce((a, b) => (slack(b) > slack(a) ? b : a));
      if (slack(widest) <= 0) break;
      widest.width--;
    }
    return shown;
  }

  #row(cells: [Parts, { width: number; right?: boolean; least?: number }][]): void {
    const texts = cells.map(([[whole, colour], { width, right, least }]) => {
      const text = least === undefined || this.columns === Infinity ? whole : clip(whole, width);
      const padding = " ".repeat(Math.max(0, width - widthOf(text)));
      return right ? padding + this.paint(colour, text) : this.paint(colour, text) + padding;
    });
    console.log(texts.join(" ".repeat(GAP)).trimEnd());
  }
}

type Parts = readonly [text: string, colour: Colour | undefined];

function partsOf(cell: Cell): Parts {
  const [text = "", colour] = typeof cell === "object" ? cell : [cell];
  return [printable(String(text)), colour];
}

/** JSON that is safe on a terminal too. */
export function printJson(value: unknown, indent = 2): void {
  console.log(JSON.stringify(value, null, indent).split("\n").map(printable).join("\n"));
}
