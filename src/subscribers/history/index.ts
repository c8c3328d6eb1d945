export { history } from "./history.js";
export type { HistoryOptions } from "./options.js";
