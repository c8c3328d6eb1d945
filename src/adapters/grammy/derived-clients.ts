import { read } from "../../core/values.js";
import type { Api, ApiConfig } from "./types.js";

// Conversations build a client from the options of an update's client, with none of the bot's
// transformers. Nothing announces it but its constructor, which reads the options and then assigns `config`.

type OnDerived = (client: Api) => void;

/** Shared, as only one copy of this package can watch `config`. */
const ON_DERIVED = Symbol.for("gramscope.grammy.onDerived");

/** A copy of `client`'s options. Each client that is built from it, or from a copy of it, goes to `onDerived`. */
export function markOptions(client: Api, onDerived: OnDerived): object {
  const prototype: object = Object.getPrototypeOf(client);
  const options = { ...client.options };
  // Watching slows down every client, so it begins only when somebody reads these options.
  const watchOnRead = (key: PropertyKey, value: unknown, enumerable: boolean): void => {
    Object.defineProperty(options, key, {
      enumerable,
      configurable: true,
      get() {
        watchConfig(prototype);
        return value;
      },
      set: (replacement) => watchOnRead(key, replacement, true),
    });
  };
  watchOnRead("apiRoot", read(options, "apiRoot"), "apiRoot" in options);
  watchOnRead(ON_DERIVED, onDerived, true);
  return options;
}

/** The setter leaves every client that is not built from marked options as it would have been. */
function watchConfig(prototype: object): void {
  if (Object.hasOwn(prototype, "config")) return;
  Object.defineProperty(prototype, "config", {
    configurable: true,
    set(this: Api, value: ApiConfig) {
      Object.defineProperty(this, "config", { value, writable: true, enumerable: true, configurable: true });
      (this.options as { [ON_DERIVED]?: OnDerived } | undefined)?.[ON_DERIVED]?.(this);
    },
  });
}
