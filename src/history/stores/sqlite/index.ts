import { resolve } from "node:path";
import type { Store } from "../../store.js";
import type { Driver } from "./connection.js";
import { findDriver } from "./driver.js";
import type { Settings } from "./file.js";
import { makeFolder } from "./folder.js";
import { LocalStore } from "./local.js";
import { ThreadedStore } from "./threaded.js";
import type { HistoryError } from "./trouble.js";

export { HistoryError, type Trouble } from "./trouble.js";

export interface StoreOptions {
  /** The folder. */
  readonly path: string;
  /** Bytes, for every file in the folder. Only `record` holds to the two bounds. */
  readonly maxSize?: number | undefined;
  /** Milliseconds. */
  readonly maxAge?: number | undefined;
  /** `record` makes the folder, prunes, and works on a thread of its own. `edit` does none of that. `read` changes nothing. */
  readonly mode: Settings["mode"];
  /** Told each time that the history cannot be used. The call that met the trouble rejects with the same error. */
  readonly onError?: ((error: HistoryError) => void) | undefined;
  /** This process's black box. The thread of `record` notes there when the bot's own stands still. */
  readonly box?: string | undefined;
  /** By default, the first that is there. */
  readonly driver?: Driver["name"] | undefined;
}

/** The history in a folder. It throws only if there is no SQLite. */
export function openStore(options: StoreOptions): Store {
  const { mode, maxSize = 500_000_000, maxAge = 30 * 86_400_000, onError = () => {} } = options;
  const settings = { path: resolve(options.path), maxSize, maxAge, mode, driver: findDriver(options.driver) };
  if (mode !== "record") return new LocalStore(settings, onError);
  try {
    // At once, so that a black box can be put in it.
    makeFolder(settings.path);
  } catch {
    // The thread tries again, and tells why it cannot.
  }
  return new ThreadedStore(settings, onError, options.box);
}
