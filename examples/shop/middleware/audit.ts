import type { MiddlewareFn } from "grammy";
import { named } from "gramscope";

/** As much of pino as the shop needs. */
export interface Logger {
  info(fields: object, message: string): void;
}

/** Logs who pressed which button, for disputes over orders. gramscope itself never logs callback data. */
export function audit(logger: Logger): MiddlewareFn {
  // What a factory returns has no name of its own, so it would go by its file and line.
  return named("audit", (ctx, next) => {
    const press = ctx.callbackQuery;
    if (press) logger.info({ userId: press.from.id, button: press.data }, "button pressed");
    return next();
  });
}
