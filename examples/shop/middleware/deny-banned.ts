import type { NextFunction } from "grammy";
import type { ShopContext } from "../context.js";

/** Ending without `next` makes the update `halted`, and names this function as `haltedBy`. */
export async function denyBanned(ctx: ShopContext, next: NextFunction): Promise<void> {
  if (!ctx.customer.banned) await next();
  else if (ctx.hasChatType("private")) await ctx.reply("Your account is closed.");
}
