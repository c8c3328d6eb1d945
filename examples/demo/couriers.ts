import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";

const ANSWER_MS = 800;

/** Stands in, on loopback, for somebody else's slow service. */
export async function startCouriers(): Promise<{ url: string; close(): void }> {
  const server = createServer((_request, response) => {
    setTimeout(() => response.end(JSON.stringify({ onTheWay: 1 })), ANSWER_MS);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close: () => server.close().closeAllConnections(),
  };
}
