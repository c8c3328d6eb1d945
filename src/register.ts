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
import "./register/main.js";
