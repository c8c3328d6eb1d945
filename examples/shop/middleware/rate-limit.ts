import type { MiddlewareFn } from "grammy";
import { named } from "gramscope";

const MINUTE = 60_000;

/** Drops a user's messages beyond `perMinute`, and tells them at the first. */
export function rateLimit(perMinute: number, now: () => number): MiddlewareFn {
  // One window for everybody, so that the map holds only the users of the last minute.
  const counts = new Map<number, number>();
  let windowEnd = 0;

  return named("rateLimit", async (ctx, next) => {
    // Inline queries come with each keystroke, and must not use up the allowance.
    if (!ctx.has("message")) return next();
    if (now() >= windowEnd) {
      counts.clear();
      windowEnd = now() + MINUTE;
    }
    const count = (counts.get(ctx.from.id) ?? 0) + 1;
    counts.set(ctx.from.id, count);
    if (count <= perMinute) await next();
    else if (count === perMinute + 1) await ctx.reply("Too many messages. Please wait a minute.");
  });
}
