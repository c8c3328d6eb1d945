import { once } from "node:events";
import { createServer, type RequestListener, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { describeValue, type Rule } from "../../options/check.js";
import { errorMessageOf } from "../../redaction/thrown.js";
import { warnProcess } from "../../util/host/process-warning.js";
import { watchSocket } from "../../util/host/stuck-sockets.js";
import { read } from "../../util/values.js";

interface Listening {
  readonly server: Server;
  /** Its origin, such as `http://127.0.0.1:9464`. */
  readonly url: string;
  /** Frees the port and ends open connections. */
  close(): Promise<void>;
}

export const portRule: Rule = {
  allowed: "a whole number from 0 to 65535",
  accepts: (value) => typeof value === "number" && Number.isInteger(value) && value >= 0 && value <= 65_535,
};

const ADVICE = new Map<unknown, string>([
  ["EADDRINUSE", 'the port is taken. Stop what listens there, or give each process a "port" of its own'],
  ["EACCES", 'this user may not use that port. Give a "port" from 1024 up'],
  ["EADDRNOTAVAIL", 'this machine has no such address. Check "host"'],
]);

/** Starts a server that neither keeps the process alive nor takes it down. A failure keeps its `code`. */
export async function listen(
  caller: string,
  listener: RequestListener,
  { port, host }: { port: number; host: string },
): Promise<Listening> {
  const server = createServer(listener);
  // Clients keep their connections open between requests, and some stop reading.
  server.on("connection", (socket) => watchSocket(socket.unref()));
  try {
    // Cluster workers would otherwise share the port, and each request would reach another one's figures.
    await once(server.listen({ port, host, exclusive: true }), "listening");
  } catch (error) {
    const code = read(error, "code");
    const why = ADVICE.get(code) ?? errorMessageOf(error);
    const message = `${caller}: cannot listen on port ${port} of ${describeValue(host)}: ${why}.`;
    throw Object.assign(new Error(message, { cause: error }), { code });
  }
  server.unref();
  // An accept fails when file descriptors run out.
  server.on("error", (error) => warnProcess(`${caller}: ${error.message}`));

  return {
    server,
    url: urlOf(server.address() as AddressInfo),
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}

function urlOf({ address, port }: AddressInfo): string {
  const reachable = address === "0.0.0.0" ? "127.0.0.1" : address === "::" ? "::1" : address;
  return `http://${reachable.includes(":") ? `[${reachable}]` : reachable}:${port}`;
}
