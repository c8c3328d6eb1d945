import { expect, test } from "vitest";
import { startModule } from "../support/child.js";
import { serve } from "../support/receiver.js";

// The name has two addresses on loopback. The first never connects, and the second refuses.
const SLOW_AND_DEAD = `
  import dns from "node:dns";
  import net from "node:net";
  const { lookup } = dns;
  dns.lookup = (name, options, done) => name !== "localhost" ? lookup(name, options, done) :
    process.nextTick(done, null, ["127.0.0.1", "127.0.0.2"].map((address) => ({ address, family: 4 })));
  const server = net.createServer();
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const tcp = Object.getPrototypeOf(server._handle);
  const { connect } = tcp;
  tcp.connect = function (request, address, port) {
    return address === "127.0.0.1" ? 0 : connect.call(this, request, address, port);
  };`;

test.each([
  ["node-fetch", 'new Bot("1:x", { client: { apiRoot } })'],
  [
    "fetch",
    'new Bot("1:x", { client: { apiRoot, fetch: (url, { method, body }) => fetch(url, { method, body }) } })',
  ],
])("an address that Node gave up on is named with the fix, through %s", async (_, bot) => {
  const { port } = await serve(() => {});
  const { stdout } = await startModule(`${SLOW_AND_DEAD}
    import { Bot } from "grammy";
    import { botApi, instrument, subscribe } from "gramscope";
    const apiRoot = "http://localhost:${port}";
    subscribe({ "request.exception": (event) => console.log(event.networkError) });
    await instrument(${bot}).api.getMe().catch(() => {});
    await botApi({ token: "1:x", apiRoot })("getMe").catch((error) => console.log(error.message));
    server.close();`).exited;
  const told = expect.stringMatching(
    new RegExp(
      `^ETIMEDOUT 127.0.0.1:${port}, ECONNREFUSED 127.0.0.2:${port}\\. .* --network-family-autoselection-attempt-timeout=`,
    ),
  );
  expect(stdout.trim().split("\n")).toEqual([told, told]);
});
