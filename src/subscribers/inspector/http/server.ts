import { randomBytes } from "node:crypto";
import type { IncomingMessage, RequestListener } from "node:http";
import { isIP, type Socket } from "node:net";
import { read } from "../../../util/values.js";
import { isLoopback } from "../../shared/access.js";
import { listen } from "../../shared/listen.js";
import type { ListenOptions } from "../options.js";
import type { Source } from "../source.js";
import { limitConnections } from "./connections.js";
import { createHandler, hasToken, send } from "./handler.js";

/**
 * A running inspector.
 *
 * @example
 * const inspector: InspectorServer = await serveInspector({ port: 0 });
 * await inspector.close();
 */
export interface InspectorServer {
  /** The link that opens it. It holds the token. */
  readonly url: string;
  /** Turns it off, frees the port and ends open connections. */
  close(): Promise<void>;
}

const USUAL_PORT = 9440;
/** A viewer that has stopped reading is dropped after this long, and with it the answer that waits for it. */
const IDLE_TIMEOUT = 30_000;

export async function startServer(
  source: Source,
  options: ListenOptions,
  caller = "serveInspector()",
): Promise<InspectorServer> {
  const {
    port,
    host = "127.0.0.1",
    token = randomBytes(18).toString("base64url"),
    allowedHosts = [],
  } = options;
  const handler = createHandler(source, {
    token,
    path: "/",
    tokenSource: options.token === undefined ? "printed" : "chosen",
  });
  const names = [host, ...allowedHosts].map((name) => name.toLowerCase());
  // A page elsewhere can point a name of its own at this machine, but cannot do that with an address.
  const isOwn = (name: string): boolean =>
    names.includes(name) || isLoopback(name) || (!isLoopback(host) && isIP(name) !== 0);

  const trusted = new WeakSet<Socket>();
  const listener: RequestListener = (request, response) => {
    if (hasToken(request, token)) trusted.add(request.socket);
    const refusal = refusalOf(request, isOwn);
    if (refusal) send(response, { status: 403, body: refusal });
    else handler(request, response);
  };
  const listenOn = (port: number) => listen(caller, listener, { port, host });
  const {
    server,
    url: origin,
    close,
  } = await listenOn(port ?? USUAL_PORT)
    .catch((error: unknown) => {
      if (port === undefined && read(error, "code") === "EADDRINUSE") return listenOn(0);
      throw error;
    })
    .catch((error: unknown) => {
      handler.close();
      throw error;
    });
  server.timeout = IDLE_TIMEOUT;
  limitConnections(server, trusted);

  const url = `${origin}/#token=${encodeURIComponent(token)}`;
  // A token that the user chose outlives the process, so it stays out of the logs.
  const link = options.token === undefined ? url : `${origin}/ (it asks for your token)`;
  if (!options.quiet) console.error(`gramscope: the inspector is at ${link}`);
  return {
    url,
    close() {
      handler.close();
      return close();
    },
  };
}

/** Any port passes, since a tunnel or a container maps it. */
function refusalOf({ headers }: IncomingMessage, isOwn: (name: string) => boolean): string | undefined {
  const host = headers.host?.toLowerCase() ?? "";
  const [, bracketed, plain] = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/.exec(host) ?? [];
  if (!isOwn(bracketed ?? plain ?? "")) {
    return 'The inspector does not go by that host name. If it should, list the name in "allowedHosts".\n';
  }
  const { origin = `http://${host}` } = headers;
  if (origin !== `http://${host}` && origin !== `https://${host}`) {
    return "The inspector answers only its own page.\n";
  }
  return undefined;
}
