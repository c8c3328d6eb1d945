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
