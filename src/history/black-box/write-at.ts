import { writeSync } from "node:fs";

/** One positioned write. It takes bytes, since Deno ignores the position of a string. */
export function writeAt(descriptor: number, text: string, at: number): void {
  const bytes = Buffer.from(text);
  writeSync(descriptor, bytes, 0, bytes.length, at);
}
