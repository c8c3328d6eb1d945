import { channels, runGuarded, type WarningEvent } from "../../core/public.js";

/**
 * Hears warnings on the channel itself. A subscriber with a `warning` method is taken to show them all,
 * and then the warning that its own messages or pings fail would be printed nowhere.
 */
export function onWarning(
  subscriber: string,
  bot: string | undefined,
  hear: (event: WarningEvent) => void,
): () => void {
  const listener = (event: WarningEvent): void => {
    if (bot === undefined || event.bot === bot) runGuarded(subscriber, "warning", event, () => hear(event));
  };
  channels.warning.subscribe(listener);
  return () => void channels.warning.unsubscribe(listener);
}
