import { limits } from "../util/limits.js";
import type { Note } from "./query.js";

/** A note as a store keeps it. It refuses one that is too large. */
export function noteOf(key: string, value: unknown): Note {
  const text = JSON.stringify({ key, value, time: Date.now() });
  if (text.length > limits.noteLength)
    throw new RangeError(`A note takes at most ${limits.noteLength} characters of JSON, not ${text.length}`);
  return JSON.parse(text);
}

/** What a note must hold to be changed. With no value, it must not be there. */
export interface Expected {
  readonly value?: unknown;
}

export function isAsExpected(note: Note | undefined, expected: Expected | undefined): boolean {
  return expected === undefined || JSON.stringify(note?.value) === JSON.stringify(expected.value);
}

export function listNotes(notes: readonly Note[], prefix: string): Note[] {
  return notes.filter(({ key }) => key.startsWith(prefix)).sort((a, b) => (a.key < b.key ? -1 : 1));
}
