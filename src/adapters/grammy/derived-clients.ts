import { patchAssignment, patchValue } from "../../util/patch.js";
import type { Api } from "./types.js";

// Conversations build a client from the options of an update's client, with none of the bot's
// transformers. Nothing announces it but its constructor, which reads the options and then assigns `config`.

type OnDerived = (client: Api) => void;

/** Shared, as only one copy of this package can watch `config`. */
const ON_DERIVED = Symbol.for("gramscope.grammy.onDerived");

/** Gives the function that marks a client's options. Each client that is built from them goes to `onDerived`. */
export function optionsMarker(onDerived: OnDerived): (client: Api) => void {
  // grammY gives every update's client the same options, so one view serves them all.
  let last: { options: object | undefined; view: object } | undefined;
  return (client) => {
    const { options } = client;
    if (last === undefined || last.options !== options)
      last = { options, view: markedView(client, onDerived) };
    const { view } = last;
    patchValue(client, "options", view);
  };
}

function markedView(client: Api, onDerived: OnDerived): object {
  const prototype: object = Object.getPrototypeOf(client);
  return new Proxy(client.options ?? {}, {
    get(options, key) {
      if (key === ON_DERIVED) return onDerived;
      // Watching slows down every client, so it begins only when somebody reads these options.
      watchConfig(prototype);
      return Reflect.get(options, key);
    },
  });
}

/** The setter leaves every client that is not built from marked options as it would have been. */
function watchConfig(prototype: object): void {
  if (Object.hasOwn(prototype, "config")) return;
  patchAssignment(prototype, "config", (client) => {
    ((client as Api).options as { [ON_DERIVED]?: OnDerived } | undefined)?.[ON_DERIVED]?.(client as Api);
  });
}
