import { hasSubscribers } from "node:diagnostics_channel";
import { once } from "node:events";
import { get } from "node:http";
import { text } from "node:stream/consumers";
import { setImmediate as turn } from "node:timers/promises";
import { inspect } from "node:util";
import { Bot } from "grammy";
import { instrument } from "gramscope";
import { describe, expect, test } from "vitest";
import { inBackground } from "../../src/util/host/background.js";
import { requestSecretUrl } from "../../src/util/host/http.js";
import { anUpdate, subscribed, TOKEN } from "../core/support.js";
import { aBot, backEnd, fetchText, heardBot } from "./support.js";

/** Each resolves to a response's body as a stream, once its head has come. */
const clients = {
  fetch: async (url, options?) => (await fetch(url, options)).body,
  "node:http": async (url, options = {}) => (await once(get(url, options), "response"))[0],
};

describe.each(Object.entries(clients))("%s", (_name, open) => {
  const call = async (url, options?) => text(await open(url, options));

  test("keeps the method, host and status, and nothing else of a call", async () => {
    const { url, host } = await backEnd();
    const { handle, ended } = heardBot();
    await handle(() => call(`${url}/private?key=private`, { headers: { authorization: "private" } }));
    expect(ended).toMatchObject([
      { kind: "http", name: "GET", automatic: true, host, status: 200, ok: true, updateId: 1 },
    ]);
    expect(inspect(ended)).not.toContain("private");
  });

  test.each([401, 500])("a status of %i is not ok, and no error", async (status) => {
    const { url } = await backEnd();
    const { handle, ended } = heardBot();
    await handle(() => call(`${url}/status/${status}`));
    expect(ended).toMatchObject([{ status, ok: false }]);
    expect(ended[0]).not.toHaveProperty("errorType");
  });

  test("a refused connection shows although the bot catches it", async () => {
    const { url, server } = await backEnd();
    await once(server.close(), "close");
    const { handle, ended } = heardBot();
    await handle(() => call(url).catch(() => {}));
    expect(ended).toMatchObject([
      { ok: false, code: "ECONNREFUSED", errorMessage: "ECONNREFUSED", culprit: false },
    ]);
  });

  test.each([
    ["ends", (response) => response.end("last"), true],
    ["is cut off", (response) => response.destroy(), false],
  ])("a streamed response lasts until its body %s", async (_how, finish, ok) => {
    const { url, server } = await backEnd((_request, response) => response.write("first"));
    const { handle, ended } = heardBot();
    await handle(async () => {
      const [[, response], body] = await Promise.all([once(server, "request"), open(url)]);
      await turn();
      await turn();
      expect(ended).toEqual([]);
      finish(response);
      await text(body).catch(() => {});
    });
    expect(ended).toMatchObject([{ status: 200, ok }]);
  });

  test("a stream that the bot stops reading has not failed", async () => {
    const { url } = await backEnd((_request, response) => response.write("first"));
    const { handle, ended } = heardBot();
    await handle(async () => {
      for await (const _chunk of await open(url)) break;
    });
    await expect.poll(() => ended).toMatchObject([{ status: 200, ok: true }]);
  });

  test("a short body that nobody reads ends all the same", async () => {
    const { url } = await backEnd();
    const { handle, ended } = heardBot();
    await handle(() => open(url));
    await expect.poll(() => ended).toMatchObject([{ status: 200, ok: true }]);
  });

  test("a call that the bot gives up on before any answer has failed", async () => {
    const stop = new AbortController();
    const { url } = await backEnd(() => stop.abort());
    const { handle, ended } = heardBot();
    await handle(() => call(url, { signal: stop.signal }).catch(() => {}));
    await expect.poll(() => ended).toMatchObject([{ ok: false, errorType: "AbortError" }]);
  });

  test("updates side by side each get their own calls, also on kept connections", async () => {
    const { url } = await backEnd();
    const { handle, ended } = heardBot();
    const thrice = async (status) => {
      for (let n = 0; n < 3; n++) await call(`${url}/status/${status}`);
    };
    await Promise.all([401, 402, 403].map((status) => handle(() => thrice(status))));
    expect(ended.map(({ status, updateId }) => status - updateId)).toEqual(Array(9).fill(400));
  });

  test("a host that occurs in the update is hidden", async () => {
    const { url, host } = await backEnd();
    const { handle, ended } = heardBot();
    await handle(() => call(url), { text: "here", entities: [{ type: "text_link", url }] });
    expect(ended[0].linkedHost).toBe(host);
    expect(inspect(ended) + JSON.stringify(ended)).not.toContain("127.0.0.1");
  });

  test("Bot API calls, gramscope's own and those outside an update are no operations", async () => {
    const { url } = await backEnd();
    const { handle, ended } = heardBot();
    await handle(async () => {
      await call(`${url}/bot${TOKEN}/sendMessage`);
      await inBackground(() => call(url));
      await requestSecretUrl(url, { timeout: 25_000 });
    });
    await call(url);
    expect(ended).toEqual([]);
  });
});

test("so is the host that a user's link redirects to", async () => {
  const target = await backEnd();
  const location = target.url.replace("127.0.0.1", "localhost");
  const { url } = await backEnd((_request, response) => response.writeHead(302, { location }).end());
  const { handle, ended } = heardBot();
  await handle(() => fetchText(url), { text: url });
  expect(ended.map(({ host, status, ok }) => [host, status, ok])).toEqual([
    [undefined, 302, true],
    [undefined, 200, true],
  ]);
});

test("clients are heard only while a subscriber wants their calls, for a bot that allows it", async () => {
  const isHeard = () =>
    hasSubscribers("undici:request:trailers") || hasSubscribers("tracing:ioredis:command:start");
  const { url } = await backEnd();
  const spansOnly = aBot();
  spansOnly.hear({ "request.stop"() {} });
  spansOnly.hear({ outgoingCalls: false, "operation.stop"() {} });
  spansOnly.handle(() => {});
  const off = heardBot({ outgoingCalls: false });
  off.handle(() => {});
  expect(isHeard()).toBe(false);

  const on = heardBot();
  await Promise.all([on, off].map(({ handle }) => handle(() => fetchText(url))));
  expect([isHeard(), on.ended.length, off.ended.length]).toEqual([true, 1, 0]);
  on.unsubscribe();
  off.unsubscribe();
  expect(isHeard()).toBe(false);
});

test('ioredis and mysql2 are heard only with "all", also where that comes later', () => {
  const heard = () =>
    ["ioredis:command", "mysql2:query", "mysql2:execute"].filter((name) =>
      ["start", "end", "asyncStart", "asyncEnd", "error"].some((step) =>
        hasSubscribers(`tracing:${name}:${step}`),
      ),
    );
  const { publisher, handle, unsubscribe } = heardBot();
  handle(() => {});
  expect(heard()).toEqual([]);
  publisher.configure({ outgoingCalls: "all" });
  handle(() => {});
  expect(heard()).toHaveLength(3);
  unsubscribe();
  expect(heard()).toEqual([]);
});

test("a reply through a proxy whose URLs hold no token is no operation either", async () => {
  const { url } = await backEnd((_request, response) => response.end('{"ok":true,"result":{}}'));
  const client = { apiRoot: url, buildUrl: (root, _token, method) => `${root}/telegram/${method}` };
  const bot = instrument(new Bot(TOKEN, { client, botInfo: { id: 1, username: "a_bot" } }), {
    name: "proxied",
  });
  const heard = [];
  subscribed({ "operation.start": ({ name }) => void heard.push(name) }, { bot: "proxied" });
  bot.on("message", async (ctx) => ctx.reply(await fetchText(url)));
  await bot.handleUpdate(anUpdate());
  expect(heard).toEqual(["GET"]);
});
