import { hasMethods, read } from "../../util/values.js";
import type { Bot, MiddlewareObject, Router, Scene, Stage } from "./types.js";

export function isMiddlewareObject(value: unknown): value is MiddlewareObject {
  return hasMethods(value, "middleware");
}

/** Bots, scenes and stages are composers too. */
export function isComposer(value: unknown): value is MiddlewareObject {
  return hasMethods(value, "middleware", "use", "action", "cashtag");
}

export function isBot(value: unknown): value is Bot {
  return hasMethods(value, "handleUpdate", "launch") && isComposer(value);
}

export function isScene(value: unknown): value is Scene {
  return hasMethods(value, "enterHandler", "leaveHandler", "enter", "leave") && isComposer(value);
}

export function isStage(value: unknown): value is Stage {
  return hasMethods(value, "register") && read(value, "scenes") instanceof Map && isComposer(value);
}

export function isRouter(value: unknown): value is Router {
  return hasMethods(value, "otherwise", "on", "middleware") && read(value, "handlers") instanceof Map;
}

/** Before 4.11, `startPolling` drops the promise of its loop, so `launch` resolves while the bot polls. */
export function isTooOld(bot: Bot): boolean {
  // Telegraf's own, beneath that of any subclass.
  let base: object = bot;
  while (hasMethods(Object.getPrototypeOf(base), "startPolling")) base = Object.getPrototypeOf(base);
  return !/\breturn\b.*\.loop\(/s.test(String(read(base, "startPolling")));
}
