import type { MiddlewareFn } from "grammy";
import { named } from "gramscope";
import type { ShopContext } from "../context.js";
import type { Store } from "../store.js";

/** Puts the store and the sender's record on the context. An update from no user, such as a poll, ends here. */
export function loadCustomer(store: Store): MiddlewareFn<ShopContext> {
  return named("loadCustomer", async (ctx, next) => {
    if (ctx.from === undefined) return;
    ctx.store = store;
    ctx.customer = store.customer(ctx.from.id);
    await next();
  });
}
