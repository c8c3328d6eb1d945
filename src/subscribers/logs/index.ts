export type { LogLevel } from "../shared/journal/line.js";
export type { Logger } from "./loggers.js";
export { type LogsOptions, logs } from "./logs.js";
export { type WaterfallOptions, waterfall } from "./waterfall.js";
