import "../checks/index.js";
import { loadSettings } from "./environment.js";
import { instrumentFrameworks } from "./frameworks.js";
import { isBundled } from "./require.js";
import { startSubscribers } from "./subscribers.js";
import { hintAtUnseenBot } from "./unseen-bot.js";
import { warnPreload } from "./warn.js";

// Nothing here may await: `--require` could not load it, and the app's other imports would not wait.
if (isBundled) {
  warnPreload("it does nothing inside a bundle. Call instrument(bot) and subscribe() in your code instead.");
} else {
  const settings = loadSettings(process.env);
  instrumentFrameworks(settings, startSubscribers(settings));
  hintAtUnseenBot();
}
