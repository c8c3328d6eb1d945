import type { Store } from "./store.js";

/** Each bot is made by a function of these, so that a test can have one of its own on a fake Telegram. */
export interface BotOptions {
  token: string;
  apiRoot: string;
  /** The `bot` label of its metrics. Default: its id. */
  name?: string;
  store: Store;
}
