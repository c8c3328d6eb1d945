import { channels } from "../../core/adapter-api.js";
import { safely } from "../../util/guard.js";

// A table or a plugin can be filled after it is registered. Keys that it has when the next update begins
// come from start-up code, and are safe as names. Later ones may be a user's text.

const { start } = channels.update;
const waiting = new Set<() => void>();
let listening = false;

/** Calls `inspect` once, as the next update of any bot begins and before the bot's code sees it. */
export function beforeNextUpdate(inspect: () => void): void {
  waiting.add(inspect);
  // Listening only for as long as something waits costs the other updates nothing.
  if (!listening) start.subscribe(endStartUp);
  listening = true;
}

function endStartUp(): void {
  // The loop also reaches what joins meanwhile, such as a menu that is found in a table.
  for (const inspect of waiting) {
    waiting.delete(inspect);
    safely(inspect);
  }
  // Not now: on Node 20, a listener that leaves during an event makes the next one miss it.
  queueMicrotask(stopListening);
}

function stopListening(): void {
  if (waiting.size > 0) return;
  start.unsubscribe(endStartUp);
  listening = false;
}
