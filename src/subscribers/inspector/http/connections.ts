import type { Server } from "node:http";
import type { Socket } from "node:net";
import { limits } from "../../../util/limits.js";

/**
 * Bounds a server's connections, but never turns a new one away, since it may be the owner's. The oldest
 * that is not `trusted` makes room, or the oldest of all if every one is.
 */
export function limitConnections(server: Server, trusted: WeakSet<Socket>): void {
  const open = new Set<Socket>();
  server.on("connection", (socket) => {
    if (open.size >= limits.inspectorConnections) {
      const oldestFirst = [...open];
      const leaver = oldestFirst.find((other) => !trusted.has(other)) ?? (oldestFirst[0] as Socket);
      open.delete(leaver);
      leaver.destroy();
    }
    open.add(socket);
    socket.once("close", () => open.delete(socket));
  });
}
