export type { LogLevel } from "./line.js";
export type { Logger } from "./loggers.js";
export { type LogsOptions, logs } from "./logs.js";
export { type WaterfallOptions, waterfall } from "./waterfall.js";
