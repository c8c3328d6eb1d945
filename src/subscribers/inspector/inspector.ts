import { type Subscriber, subscribe } from "../../core/public.js";
import { checkOptions } from "../../options/check.js";
import { readFor } from "../../options/variables.js";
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
import { hostFrom, keepingFrom, listeningFrom, mountingFrom } from "./variables.js";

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
  handler(options?: MountOptions): InspectorHandler;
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
  const source = liveSource(keeping("createInspector()", options));
  return {
    subscriber: source.subscriber,
    async serve(given = {}) {
      checkOptions("serve()", given, listenRules(hostIn("serve()", given)));
      return startServer(source, listening("serve()", given));
    },
    handler(given = {}) {
      checkOptions("handler()", given, mountRules);
      return createHandler(source, mounting("handler()", given));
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
  const caller = "serveInspector()";
  checkOptions(caller, options, { ...listenRules(hostIn(caller, options)), ...inspectorRules });
  const source = liveSource(keeping(caller, options));
  const unsubscribe = subscribe(source.subscriber);
  try {
    const { url, close } = await startServer(source, listening(caller, options));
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
export function inspectorHandler(options: InspectorOptions & MountOptions = {}): InspectorHandler {
  const caller = "inspectorHandler()";
  checkOptions(caller, options, { ...mountRules, ...inspectorRules });
  const mount = mounting(caller, options);
  const source = liveSource(keeping(caller, options));
  return createHandler(source, mount, subscribe(source.subscriber));
}

const hostIn = (caller: string, given: unknown): unknown =>
  read(given, "host") ?? readFor(caller, () => hostFrom(process.env));
const keeping = (caller: string, given: InspectorOptions) =>
  readFor(caller, () => keepingFrom(process.env, given));
const listening = (caller: string, given: ListenOptions) =>
  readFor(caller, () => listeningFrom(process.env, given));
const mounting = (caller: string, given: MountOptions) =>
  readFor(caller, () => mountingFrom(process.env, given));
