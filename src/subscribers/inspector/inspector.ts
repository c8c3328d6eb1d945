import { type Subscriber, subscribe } from "../../core/public.js";
import { checkOptions } from "../../options/check.js";
import { read } from "../../util/values.js";
import { createHandler, type InspectorHandler } from "./http/handler.js";
import { type InspectorServer, startServer } from "./http/server.js";
import {
  type InspectorOptions,
  inspectorRules,
  type ListenOptions,
  listenRules,
  type MountOptions,
  mountRules,
} from "./options.js";
import { liveSource } from "./source.js";

/**
 * An inspector in its two parts: what listens to the bots, and what shows them.
 *
 * @example
 * const inspector: Inspector = createInspector();
 */
export interface Inspector {
  readonly subscriber: Subscriber;
  /** Shows what the subscriber has heard on a port of its own. */
  serve(options?: ListenOptions): Promise<InspectorServer>;
  /** Shows it in a server of yours. */
  handler(options: MountOptions): InspectorHandler;
}

/**
 * Makes an inspector that you subscribe and serve yourself, as for one bot of several.
 *
 * @example
 * const inspector = createInspector();
 * subscribe(inspector.subscriber, { bot: "shop" });
 * await inspector.serve();
 */
export function createInspector(options: InspectorOptions = {}): Inspector {
  checkOptions("createInspector()", options, inspectorRules);
  const source = liveSource(options);
  return {
    subscriber: source.subscriber,
    async serve(listening = {}) {
      checkOptions("serve()", listening, listenRules(read(listening, "host")));
      return startServer(source, listening);
    },
    handler(mounting) {
      checkOptions("handler()", mounting, mountRules);
      return createHandler(source, mounting);
    },
  };
}

/**
 * Shows every bot of the process in the browser, and prints the link. It listens to the bots from the
 * moment of the call, so call it before `instrument`. It never keeps the process alive.
 *
 * @example
 * const { url, close } = await serveInspector({ port: 9440 });
 */
export async function serveInspector(
  options: InspectorOptions & ListenOptions = {},
): Promise<InspectorServer> {
  checkOptions("serveInspector()", options, { ...listenRules(read(options, "host")), ...inspectorRules });
  const source = liveSource(options);
  const unsubscribe = subscribe(source.subscriber);
  try {
    const { url, close } = await startServer(source, options);
    return {
      url,
      close() {
        unsubscribe();
        return close();
      },
    };
  } catch (error) {
    unsubscribe();
    throw error;
  }
}

/**
 * Makes a request handler that shows every bot of the process, for a server that you already have.
 * It listens to the bots until you call its `close`.
 *
 * @example
 * const inspector = inspectorHandler({ path: "/inspector", token });
 * createServer((request, response) => inspector(request, response, () => webhook(request, response)));
 */
export function inspectorHandler(options: InspectorOptions & MountOptions): InspectorHandler {
  checkOptions("inspectorHandler()", options, { ...mountRules, ...inspectorRules });
  const source = liveSource(options);
  return createHandler(source, options, subscribe(source.subscriber));
}
