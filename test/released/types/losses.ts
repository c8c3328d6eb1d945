// Each rule allows growth, and fails on each kind of loss.
import type { Gives, Includes, Takes } from "./rules.js";

export type Growth = [
  Gives<{ a: 1; b: 2 }, { a: 1 }>,
  Takes<{ a?: 1 | 2; b?: 2 }, { a?: 1 }>,
  Includes<"a" | "b", "a">,
];

export type Losses = [
  // @ts-expect-error An optional member is gone.
  Gives<{ a: 1 }, { a: 1; b?: 2 }>,
  // @ts-expect-error A member may now be absent.
  Gives<{ a?: 1 }, { a: 1 }>,
  // @ts-expect-error A method takes less.
  Gives<{ a(b: 1): void }, { a: (b: 1 | 2) => void }>,
  // @ts-expect-error An option is gone.
  Takes<{ a?: 1 }, { a?: 1; b?: 2 }>,
  // @ts-expect-error A new option is required.
  Takes<{ a?: 1; b: 2 }, { a?: 1 }>,
  // @ts-expect-error A member of a union is gone.
  Includes<"a", "a" | "b">,
];
