import { asNumber, read } from "../../util/values.js";

const CODES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, blue: 34, magenta: 35, cyan: 36 } as const;
const DEFAULT_COLUMNS = 80;

export type Colour = keyof typeof CODES;
export type Paint = (colour: Colour | undefined, text: string) => string;

export const plain: Paint = (_colour, text) => text;
const ansi: Paint = (colour, text) => (colour && text ? `\x1b[${CODES[colour]}m${text}\x1b[0m` : text);

export function isTerminal(stream: NodeJS.WritableStream | undefined): boolean {
  return read(stream, "isTTY") === true;
}

/** Colours on a terminal. `FORCE_COLOR` overrules that, and `NO_COLOR` overrules both. */
export function paintFor(stream: NodeJS.WritableStream | undefined): Paint {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return plain;
  if (FORCE_COLOR) return /^\s*(?:0|false)\s*$/i.test(FORCE_COLOR) ? plain : ansi;
  return isTerminal(stream) && TERM !== "dumb" ? ansi : plain;
}

/** The terminal's width just now, else `COLUMNS`, else 80. */
export function columnsOf(stream: NodeJS.WritableStream | undefined): number {
  const candidates = [asNumber(read(stream, "columns")) ?? 0, Number(process.env.COLUMNS)];
  return candidates.find((columns) => Number.isInteger(columns) && columns > 0) ?? DEFAULT_COLUMNS;
}

/** Three digits or so, and a unit. */
export function formatDuration(ms: number): string {
  if (ms < 9.95) return `${ms.toFixed(1)}ms`;
  if (ms < 999.5) return `${ms.toFixed(0)}ms`;
  return `${(ms / 1000).toFixed(ms < 9995 ? 2 : ms < 99_950 ? 1 : 0)}s`;
}
