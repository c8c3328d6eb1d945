import { channels } from "../../core/channels.js";
import { publish } from "../../core/publish.js";
import type { Source } from "../../core/records.js";

/** Publishes a warning. With nobody to hear it, it becomes a process warning. */
export function warn({ bot, framework, botId }: Source, code: string, message: string): void {
  if (channels.warning.hasSubscribers) publish("warning", { bot, framework, botId }, { code, message });
  else process.emitWarning(message, "GramscopeWarning");
}
