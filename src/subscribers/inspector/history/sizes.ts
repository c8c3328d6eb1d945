// What things take on V8's heap, rounded up. A test holds the sum against the real heap.

export const BYTES = {
  /** An update's record, its lists, and its entries in the indexes. */
  update: 1000,
  span: 220,
  /** A row of a table, with its key and its histogram. */
  row: 1600,
  timeline: 500_000,
} as const;

/** One character outside Latin-1 makes a string take two bytes for each. */
export function textBytes(text: string | undefined): number {
  return text === undefined ? 0 : 32 + text.length * 2;
}
