export { history } from "./history.js";
export type { HistoryOptions } from "./options.js";
export type { ListOptions, PageOptions, UpdatesOptions } from "./reader/options.js";
export { type HistoryReader, openHistory } from "./reader/reader.js";
