import { once } from "node:events";
import { createServer, request } from "node:http";
import { connect } from "node:net";
import { redact, subscribe } from "gramscope";
import { createInspector, inspectorHandler, serveInspector } from "gramscope/inspector";
import { updates } from "gramscope/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { inspect, runningBot, viewerOf } from "./support.js";

const TOKEN = "a-token/with+odd&characters";

/** `fetch` lets no caller choose the Host. */
async function statusOf(url: string, headers = {}, method = "GET") {
  const [response] = await once(request(url, { headers, method, agent: false }).end(), "response");
  response.resume();
  return response.statusCode;
}

async function hostServer(listener) {
  const server = createServer(listener);
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

test("listens on loopback with a random token, and prints the link once", async () => {
  const printed = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => printed.mockRestore());
  const [first, second] = [await inspect({ quiet: false }), await inspect()];

  expect(first.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/#token=[\w-]{24}$/);
  expect(second.token).not.toBe(first.token);
  expect(printed.mock.calls).toEqual([[`gramscope: the inspector is at ${first.url}`]]);
});

test("a token that was given is in the url, but is never printed, and is masked until it closes", async () => {
  const printed = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => printed.mockRestore());
  const { origin, token, close } = await inspect({ token: TOKEN, quiet: false });

  expect(token).toBe(TOKEN);
  expect(printed.mock.calls).toEqual([
    [`gramscope: the inspector is at ${origin}/ (it asks for your token)`],
  ]);
  expect(redact(`key=${TOKEN}`)).toBe("key=[REDACTED]");
  await close();
  expect(redact(TOKEN)).toBe(TOKEN);
});

test.each([
  "status",
  "charts",
  "updates",
  "update",
  "handlers",
  "calls",
  "errors",
  "error",
  "excerpt",
  "releases",
  "usage",
  "user",
  "sentTo",
])("%s needs the token, in its header", async (api) => {
  const { origin, token } = await inspect();
  const url = `${origin}/?api=${api}`;
  expect(await statusOf(url, { "x-gramscope-token": token })).toBe(200);
  expect(await statusOf(url)).toBe(401);
  expect(await statusOf(`${url}&token=${token}`)).toBe(401);
  expect(await statusOf(url, { "x-gramscope-token": token.slice(0, -1) })).toBe(401);
});

test("refuses a foreign Host or Origin, even with the token", async () => {
  const { origin, token } = await inspect({ allowedHosts: ["Bot.example"] });
  const asking = (headers) => statusOf(`${origin}/?api=status`, { "x-gramscope-token": token, ...headers });

  for (const host of ["localhost:8080", "[::1]:1", "bot.example"])
    expect(await asking({ host }), host).toBe(200);
  for (const host of ["other.example", "127.0.0.1.other.example", "other.example@localhost", "192.0.2.1"]) {
    expect(await asking({ host }), host).toBe(403);
  }
  expect(await asking({ origin })).toBe(200);
  expect(await asking({ host: "bot.example", origin: "https://bot.example" })).toBe(200);
  for (const foreign of ["http://other.example", "null", "http://127.0.0.1:1"]) {
    expect(await asking({ origin: foreign }), foreign).toBe(403);
  }
  expect(await statusOf(origin, { host: "other.example" })).toBe(403);
});

test("only reads, and has nothing at other paths or names", async () => {
  const { origin, token } = await inspect();
  const headers = { "x-gramscope-token": token };
  for (const method of ["POST", "PUT", "DELETE", "OPTIONS"]) {
    expect(await statusOf(`${origin}/?api=status`, headers, method), method).toBe(405);
  }
  for (const path of ["/package.json", "/?api=constructor"]) {
    expect(await statusOf(origin + path, headers), path).toBe(404);
  }
});

test("the page may run only its own script, and reach only its own server", async () => {
  const { url } = await inspect();
  const { headers } = await fetch(url);
  expect(headers.get("content-security-policy")?.replace(/sha256-[^']+/g, "HASH")).toBe(
    "default-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; script-src 'HASH'; " +
      "style-src 'HASH'; connect-src 'self'; img-src data:; require-trusted-types-for 'script'",
  );
  expect(Object.fromEntries(headers)).toMatchObject({
    "cache-control": "no-store",
    "referrer-policy": "no-referrer",
    "x-content-type-options": "nosniff",
  });
});

test("inspectorHandler answers its own path, and leaves the rest to the server", async () => {
  const inspector = inspectorHandler({ path: "/ops/inspector", token: TOKEN });
  onTestFinished(inspector.close);
  const origin = await hostServer((request, response) =>
    inspector(request, response, () => response.end("mine")),
  );
  const { telegram } = await runningBot(() => {});
  await telegram.pushUpdate(updates.text("hi"));
  const textAt = async (path) => (await fetch(origin + path)).text();

  for (const path of ["/ops/inspector", "/ops/inspector/"]) {
    expect(await viewerOf(`${origin}${path}#token=${encodeURIComponent(TOKEN)}`).rows()).toHaveLength(1);
  }
  expect(await statusOf(`${origin}/ops/inspector?api=updates`)).toBe(401);
  for (const path of ["/", "/ops/inspectors", "/ops/inspector/x"]) expect(await textAt(path)).toBe("mine");
  inspector.close();
  expect(await textAt("/ops/inspector")).toBe("mine");
});

test("createInspector can keep to one bot", async () => {
  const inspector = createInspector();
  onTestFinished(subscribe(inspector.subscriber, { bot: "chosen" }));
  const origin = await hostServer(inspector.handler({ token: "0123456789abcdef" }));
  for (const name of ["chosen", "other"]) {
    await (await runningBot(() => {}, name)).telegram.pushUpdate(updates.text("hi"));
  }

  const { ask, rows } = viewerOf(`${origin}/any/path#token=0123456789abcdef`);
  expect(await rows()).toMatchObject([{ bot: "chosen" }]);
  expect((await ask("status")).bots).toMatchObject([{ bot: "chosen" }]);
});

test("a port that is taken is an error, and close frees it", async () => {
  const first = await inspect();
  const port = Number(new URL(first.url).port);
  await expect(inspect({ port })).rejects.toThrow(/serveInspector\(\): .* the port is taken/);
  await first.close();
  expect((await inspect({ port })).origin).toBe(first.origin);
});

test.each([
  [{ port: "80" }, /"port" must be a whole number/],
  [{ maxMemory: 20 }, /"maxMemory" must be a number of bytes from 2000000 up, not 20/],
  [{ token: "" }, /"token" must be 1 to 256/],
  [{ token: "hunter 2" }, /"token" must be(?!.*hunter)/],
  [{ host: "0.0.0.0", token: "hunter2" }, /"token" must be 16 to 256(?!.*hunter)/],
  [{ allowedHosts: ["https://bot.example"] }, /"allowedHosts" must be an array of host names/],
  [{ includeContents: true }, /unknown option "includeContents"/],
])("serveInspector refuses %o", async (options, message) => {
  await expect(serveInspector(options)).rejects.toThrow(message);
});

test.each([{}, { token: "short" }])("inspectorHandler refuses %o", (options) => {
  expect(() => inspectorHandler(options)).toThrow(/"token" must be 16 to 256/);
});

/** A connection that has sent `text`, and then stays silent. */
async function hold(origin: string, text: string) {
  const socket = connect(Number(new URL(origin).port), "127.0.0.1").on("error", () => {});
  onTestFinished(() => void socket.destroy());
  await once(socket, "connect");
  socket.resume().write(text);
  return socket;
}

const askWith = (token: string) =>
  `GET /?api=status HTTP/1.1\r\nHost: localhost\r\nx-gramscope-token: ${token}\r\n\r\n`;

test.each([
  ["send nothing", ""],
  ["never finish their headers", "GET / HTTP/1.1\r\nHost: loc"],
  ["never finish their body", "GET / HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n1"],
  ["stay after a wrong token", askWith("wrong")],
])("connections that %s neither keep the owner out nor pile up", async (_, text) => {
  const { origin, token } = await inspect();
  // Its body is still to come, so no keep-alive timer ends it meanwhile.
  const owner = await hold(origin, askWith(token).replace(/\r\n$/, "Content-Length: 1\r\n\r\n"));
  await once(owner, "data");
  const strangers = [];
  for (let made = 0; made < 100; made++) strangers.push(await hold(origin, text));

  expect(await statusOf(`${origin}/?api=status`, { "x-gramscope-token": token })).toBe(200);
  await expect.poll(() => strangers.filter(({ closed }) => !closed).length).toBeLessThan(64);
  expect(owner.closed).toBe(false);
});

test("the owner's own forgotten connections make room for a new one", async () => {
  const { origin, token } = await inspect();
  for (let made = 0; made < 64; made++) await once(await hold(origin, askWith(token)), "data");
  expect(await statusOf(`${origin}/?api=status`, { "x-gramscope-token": token })).toBe(200);
});

function setVariables(variables: Record<string, string>) {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(`GRAMSCOPE_INSPECTOR_${name}`, value);
  onTestFinished(() => void vi.unstubAllEnvs());
}

test("the variables stand in for each option that is not given", async () => {
  const free = await inspect();
  await free.close();
  setVariables({ PORT: new URL(free.url).port, TOKEN, CONTENT: "true", ALLOWED_HOSTS: "bot.example" });

  const served = await inspect({ port: undefined });
  expect(served).toMatchObject({ origin: free.origin, token: TOKEN });
  expect(await served.ask("status")).toMatchObject({ includeContent: true });
  expect(await statusOf(served.origin, { host: "bot.example" })).toBe(200);

  const given = await inspect({ token: "mine", includeContent: false, allowedHosts: [] });
  expect(given.token).toBe("mine");
  expect(await given.ask("status")).toMatchObject({ includeContent: false });
  expect(await statusOf(given.origin, { host: "bot.example" })).toBe(403);

  for (const handler of [inspectorHandler(), createInspector().handler()]) {
    onTestFinished(handler.close);
    const { ask } = viewerOf(`${await hostServer(handler)}#token=${encodeURIComponent(TOKEN)}`);
    expect(await ask("status")).toMatchObject({ includeContent: true });
  }
});

test.each([
  [{ PORT: "http" }, {}, /^serveInspector\(\): GRAMSCOPE_INSPECTOR_PORT must be a whole number/],
  [{ TOKEN: "hunter2" }, { host: "0.0.0.0" }, /_TOKEN must be set to 16 to 256(?!.*hunter)/],
  [{ HOST: "0.0.0.0" }, { token: "hunter2" }, /"token" must be 16 to 256(?!.*hunter)/],
])("serveInspector refuses the variables %o with %o", async (variables, options, message) => {
  setVariables(variables);
  await expect(serveInspector(options)).rejects.toThrow(message);
});
