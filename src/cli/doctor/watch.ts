import { asNumber, read } from "../../util/values.js";

// The count of pending updates includes those that the bot is working on, so a busy bot always has some.
// Only a confirmed update lowers it. So one fall proves life, and a few counts with no fall prove nothing.

/** Milliseconds. It is as long as Telegram lets a checkout wait. */
export const WATCH = 10_000;
/** Uneven, so that the looks cannot keep step with updates that come at a fixed rate. */
const PAUSES = [113, 271, 167, 347, 223];
/** What a look needs of the time limit, beside its pause. */
const TIME_TO_ANSWER = 500;

/** `stuck` is a count that never fell in a whole watch. It is `unknown` where the watch was cut short. */
export type Trend = "moving" | "stuck" | "unknown";

export interface Watched {
  /** The first and the last answer of getWebhookInfo. */
  readonly first: object;
  readonly info: object;
  readonly trend: Trend;
}

export interface Watcher {
  /** Resolves to nothing if the call fails. */
  look(): Promise<object | undefined>;
  sleep(milliseconds: number): Promise<unknown>;
  timeLeft(): number;
}

export function pendingIn(info: unknown): number {
  return asNumber(read(info, "pending_update_count")) ?? 0;
}

export async function watchBacklog(first: object, { look, sleep, timeLeft }: Watcher): Promise<Watched> {
  if (pendingIn(first) === 0) return { first, info: first, trend: "moving" };
  const leftAtEnd = timeLeft() - WATCH;
  let info = first;
  for (let looks = 0; ; looks++) {
    const pause = PAUSES[looks % PAUSES.length] as number;
    if (timeLeft() < pause + TIME_TO_ANSWER) return { first, info, trend: "unknown" };
    await sleep(pause);
    const isLast = timeLeft() <= leftAtEnd;
    const next = await look();
    if (next === undefined) return { first, info, trend: "unknown" };
    if (pendingIn(next) < pendingIn(info)) return { first, info: next, trend: "moving" };
    if (isLast) return { first, info: next, trend: "stuck" };
    info = next;
  }
}
