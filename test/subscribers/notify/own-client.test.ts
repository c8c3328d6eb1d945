import { once } from "node:events";
import { Agent, createServer, request } from "node:http";
import { connect } from "node:net";
import { Bot as Gramio } from "gramio";
import { Bot as Grammy } from "grammy";
import { botApi, captureError, flush, instrument, subscribe } from "gramscope";
import { notifyChat } from "gramscope/notify";
import { faults, floodWait } from "gramscope/testing";
import { Bot as Ntba2 } from "node-telegram-bot-api";
import Ntba0 from "ntba-0";
import Ntba1 from "ntba-1";
import { Telegraf } from "telegraf";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { tempFolder } from "../../history/processes.js";
import { startModule } from "../../support/child.js";
import { fakeTelegram, PATIENCE } from "../../support/telegram.js";
import { ADMIN, headlines } from "./support.js";

async function listen(handle) {
  const server = createServer(handle).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/** At `root` stands a wall. Only the proxy, the agent, the `fetch` and the dispatcher lead on to Telegram. */
async function walledNetwork() {
  const telegram = await fakeTelegram();
  const port = Number(new URL(telegram.apiRoot).port);
  const blocked = [];
  const root = await listen((asked, answer) => {
    blocked.push(asked.url.split("/").at(-1));
    answer.writeHead(403).end("blocked");
  });
  const proxy = await listen((asked, answer) => {
    const { method, headers } = asked;
    const onward = request(telegram.apiRoot + new URL(asked.url).pathname, { method, headers });
    onward.on("error", () => answer.destroy());
    asked.pipe(onward).on("response", (got) => got.pipe(answer.writeHead(got.statusCode, got.headers)));
  });
  class Tunnel extends Agent {
    createConnection = () => connect(port, "127.0.0.1");
  }
  const ownFetch = (url, init) => fetch(url.replace(root, telegram.apiRoot), init);
  const dispatcher = {
    dispatch: (options, handler) =>
      globalThis[Symbol.for("undici.globalDispatcher.1")].dispatch(
        { ...options, origin: telegram.apiRoot },
        handler,
      ),
  };
  const { token } = telegram;
  return { telegram, token, blocked, root, proxy, port, agent: new Tunnel(), fetch: ownFetch, dispatcher };
}

const BOTS = {
  "grammY with an agent": ({ token, root, agent }) =>
    new Grammy(token, { client: { apiRoot: root, baseFetchConfig: { agent } } }),
  "grammY with a fetch": ({ token, root, fetch }) => new Grammy(token, { client: { apiRoot: root, fetch } }),
  "grammY with the host's fetch and a dispatcher": ({ token, root, dispatcher }) =>
    new Grammy(token, { client: { apiRoot: root, fetch, baseFetchConfig: { dispatcher } } }),
  "Telegraf with an agent": ({ token, root, agent }) => {
    const bot = new Telegraf(token, { telegram: { apiRoot: root } });
    // Its constructor drops the agent of a root with no TLS.
    bot.telegram.options.agent = agent;
    return bot;
  },
  "GramIO with a dispatcher": ({ token, root, dispatcher }) =>
    new Gramio(token, { api: { baseURL: `${root}/bot`, fetchOptions: { dispatcher } } }),
  "node-telegram-bot-api 2 with a fetch": ({ token, root, fetch }) =>
    new Ntba2(token, { apiRoot: root, fetch }),
  "node-telegram-bot-api 1 with a fetch": ({ token, root, fetch }) =>
    new Ntba1(token, { baseApiUrl: root, request: { fetch } }),
  "node-telegram-bot-api 1 with a dispatcher": ({ token, root, dispatcher }) =>
    new Ntba1(token, { baseApiUrl: root, request: { fetchOptions: { dispatcher } } }),
  "node-telegram-bot-api 0.6x with a proxy": ({ token, root, proxy }) =>
    new Ntba0(token, { baseApiUrl: root, request: { proxy } }),
  "node-telegram-bot-api 0.6x with an agent": ({ token, root, agent }) =>
    new Ntba0(token, { baseApiUrl: root, request: { agent } }),
  "node-telegram-bot-api 0.6x with HTTP_PROXY": ({ token, root, proxy }) => {
    for (const [name, value] of Object.entries({ HTTP_PROXY: proxy, NO_PROXY: "", no_proxy: "" }))
      vi.stubEnv(name, value);
    onTestFinished(() => void vi.unstubAllEnvs());
    return new Ntba0(token, { baseApiUrl: root });
  },
};

async function setUp(makeBot, name) {
  const network = await walledNetwork();
  const bot = instrument(makeBot(network), { name });
  // Only a bot that something holds stays known.
  onTestFinished(() => void bot);
  return { ...network, bot };
}

describe.each(Object.entries(BOTS))("%s", (name, makeBot) => {
  test("takes the chat's messages to Telegram, and gives no events for them", async () => {
    const { telegram, blocked } = await setUp(makeBot, name);
    const requests = vi.fn();
    onTestFinished(subscribe({ "request.start": requests }));
    onTestFinished(subscribe(notifyChat({ chatId: ADMIN }), { bot: name }));
    captureError(new Error("the till is empty"));
    await flush(PATIENCE);
    expect(headlines(telegram.callsTo("sendMessage"))).toEqual([expect.stringContaining("caught an error")]);
    expect([blocked, requests.mock.calls]).toEqual([[], []]);
  });

  test("gives botApi a refusal, a page that is not Telegram's, and a timeout", async () => {
    const { telegram } = await setUp(makeBot, `${name}, again`);
    const send = (timeout?) =>
      botApi({ bot: `${name}, again` })("sendMessage", { chat_id: 1, text: "é" }, timeout);
    telegram.expect("sendMessage", floodWait(3));
    expect(await send()).toMatchObject({ ok: false, error_code: 429, parameters: { retry_after: 3 } });
    telegram.expect("sendMessage", faults.nonJson(502));
    await expect(send()).rejects.toMatchObject({ httpStatus: 502 });
    telegram.stub("sendMessage", () => new Promise(() => {}));
    await expect(send(50)).rejects.toThrow("no answer in 0.05 s");
  });
});

test("another API root is not called through the bot's client", async () => {
  const { telegram } = await setUp(BOTS["grammY with an agent"], "rooted");
  const other = await fakeTelegram({ token: telegram.token });
  await botApi({ bot: "rooted", apiRoot: other.apiRoot })("getMe");
  expect([telegram.calls.length, other.calls.length]).toEqual([0, 1]);
});

describe("a process whose bot has an agent", () => {
  async function scene() {
    const { telegram, token, root, port, blocked } = await walledNetwork();
    const run = (rest, path?) =>
      startModule(`
        import { Agent } from "node:http";
        import { connect } from "node:net";
        import { Bot } from "grammy";
        import { captureError, instrument, subscribe } from "gramscope";
        import { history } from "gramscope/history";
        import { notifyChat } from "gramscope/notify";
        ${path ? `subscribe(history({ path: ${JSON.stringify(path)} }));` : ""}
        subscribe(notifyChat({ chatId: ${ADMIN} }));
        subscribe({ exitTimeout: ${PATIENCE} });
        const agent = new Agent({ keepAlive: true });
        agent.createConnection = () => connect(${port}, "127.0.0.1");
        const client = { apiRoot: "${root}", baseFetchConfig: { agent } };
        const bot = instrument(new Bot("${token}", { client }), { name: "shop" });
        await bot.init();
        ${rest}`);
    return { telegram, blocked, run, told: () => headlines(telegram.callsTo("sendMessage")) };
  }

  test("tells of its crash through it", async () => {
    const { run, told, blocked } = await scene();
    expect(await run(`setTimeout(() => JSON.parse("{"));`).exited).toMatchObject({ code: 1 });
    expect([told(), blocked]).toEqual([[expect.stringContaining("crashed")], []]);
  });

  test("does not go round it at an exit, and sends the message after the next start", async () => {
    const { run, told, blocked, telegram } = await scene();
    const path = tempFolder();
    await run(`captureError(new Error("the till is empty")); process.exit();`, path).exited;
    expect(told()).toEqual([]);
    run("await bot.start();", path);
    await telegram.waitForCall("sendMessage");
    expect([told(), blocked]).toEqual([[expect.stringContaining("caught an error")], []]);
  });
});
