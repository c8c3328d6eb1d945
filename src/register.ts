/**
 * Loaded before the app, this instruments every bot and composer that is made afterwards, and turns on
 * the subscribers that `GRAMSCOPE` lists.
 *
 * @example
 * // GRAMSCOPE=logs,prometheus node --import gramscope/register bot.js
 * import "gramscope/register";
 *
 * @module
 */
import "./checks/index.js";
import { instrumentFrameworks } from "./register/frameworks.js";
import { readSettings } from "./register/settings.js";
import { startSubscribers } from "./register/subscribers.js";

// Nothing here may await: `--require` could not load it, and the app's other imports would not wait.
const settings = readSettings(process.env);
instrumentFrameworks(settings.name, startSubscribers(settings));
