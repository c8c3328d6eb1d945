import { updates } from "gramscope/testing";
import { describe, expect, test } from "vitest";
import { startModule } from "../support/child.js";
import { fakeTelegram } from "../support/telegram.js";
import { frameworksManifest } from "./driver.js";

// Each case has a process to itself, since what can be told depends on which other bots there are.

const PRELUDE = `
  import { createServer } from "node:http";
  import { createRequire } from "node:module";
  import { instrument, subscribe } from "gramscope";
  const load = createRequire(process.env.MANIFEST);
  const { token, apiRoot, otherToken, otherRoot } = process.env;
  const secretToken = "new-secret";
  subscribe({ warning: ({ bot, code }) => console.log("warning", bot, code) });
  const announce = (server) => console.log("port", server.address().port);
  const serve = (listener) => { const server = createServer(listener).listen(0, "127.0.0.1", () => announce(server)); };
  process.stdin.resume().on("end", () => process.exit());`;

const GRAMMY = `
  const { Bot, webhookCallback } = load("grammy");
  const hook = (token, apiRoot) => webhookCallback(instrument(new Bot(token, { client: { apiRoot } })), "http", { secretToken });`;

const GRAMIO = `
  const { Bot, webhookHandler } = load("gramio");
  async function hook(token, apiRoot) {
    const bot = instrument(new Bot(token, { api: { baseURL: apiRoot + "/bot" } }));
    await bot.start({ webhook: true });
    return webhookHandler(bot, "http", secretToken);
  }`;

const PROGRAMS = {
  grammY: `${GRAMMY} serve(hook(token, apiRoot));`,
  Telegraf: `
    const bot = instrument(new (load("telegraf").Telegraf)(token, { telegram: { apiRoot } }));
    serve(bot.webhookCallback("/" + token, { secretToken }));`,
  GramIO: `${GRAMIO} serve(await hook(token, apiRoot));`,
  "node-telegram-bot-api 2": `
    const { Bot, nodeFrameworkWebhook } = load("node-telegram-bot-api");
    globalThis.bot = instrument(new Bot(token, { apiRoot }));
    serve(nodeFrameworkWebhook(bot, { secretToken }));`,
};

/** On the checkout's version, since 1.0 checks no secret. */
const BUILT_IN_SERVER = `
  const { TelegramBot } = createRequire(import.meta.url)("ntba-1");
  const webHook = { host: "127.0.0.1", port: 0, secretToken, autoOpen: false };
  globalThis.bot = instrument(new TelegramBot(token, { baseApiUrl: apiRoot, webHook }));
  await bot.openWebHook();
  announce(bot._webHook._server);`;

/** Starts `program`. `warnings` ends it, and gives what it warned of. */
async function start(program) {
  const [telegram, other] = [await fakeTelegram(), await fakeTelegram()];
  const child = startModule(PRELUDE + program, {
    env: {
      MANIFEST: frameworksManifest,
      token: telegram.token,
      apiRoot: telegram.apiRoot,
      otherToken: other.token,
      otherRoot: other.apiRoot,
    },
  });
  const [, port] = await child.waitFor(/port (\d+)/);
  return {
    rejected: [`${telegram.botId} webhook_rejected`],
    async post(secret, path = `/${telegram.token}`) {
      const headers = { "content-type": "application/json" };
      if (secret) headers["x-telegram-bot-api-secret-token"] = secret;
      const body = JSON.stringify(updates.text("hi"));
      const response = await fetch(`http://127.0.0.1:${port}${path}`, { method: "POST", headers, body });
      await response.arrayBuffer();
      return response.ok;
    },
    async warnings() {
      child.process.stdin.end();
      return (await child.exited).stdout.match(/(?<=^warning ).*/gm) ?? [];
    },
  };
}

describe.each([...Object.entries(PROGRAMS), ["node-telegram-bot-api 1", BUILT_IN_SERVER]])(
  "%s",
  { timeout: 60_000 },
  (_, program) => {
    test("deliveries with an old secret give one warning, with no probe", async () => {
      const { post, warnings, rejected } = await start(program);
      for (let count = 0; count < 4; count++) expect(await post("old-secret")).toBe(false);
      expect(await warnings()).toEqual(rejected);
    });

    test("strangers give none, before a good delivery or after", async () => {
      const { post, warnings } = await start(program);
      for (let count = 0; count < 4; count++) expect(await post(undefined)).toBe(false);
      expect(await post("new-secret")).toBe(true);
      for (let count = 0; count < 4; count++) expect(await post("a-guess")).toBe(false);
      expect(await warnings()).toEqual([]);
    });
  },
);

describe("with two bots on one server", { timeout: 60_000 }, () => {
  const routes = `
    const hooks = { "/a": await hook(token, apiRoot), "/b": await hook(otherToken, otherRoot) };
    serve((request, response) => hooks[request.url](request, response));`;

  test("grammY's shows which of them a request was for", async () => {
    const { post, warnings, rejected } = await start(GRAMMY + routes);
    await post("old-secret", "/a");
    expect(await warnings()).toEqual(rejected);
  });

  test("nothing is said where a request could be for either", async () => {
    const { post, warnings } = await start(GRAMIO + routes);
    expect(await post("old-secret", "/a")).toBe(false);
    expect(await warnings()).toEqual([]);
  });
});

test("the preload sees grammY's refusal where there is no Node server", { timeout: 60_000 }, async () => {
  const { token, apiRoot, botId } = await fakeTelegram();
  const program = `
    await import("gramscope/register");
    const { Bot, webhookCallback } = load("grammy");
    const handle = webhookCallback(new Bot(token, { client: { apiRoot } }), "std/http", { secretToken });
    const headers = { "x-telegram-bot-api-secret-token": "old-secret" };
    console.log("status", (await handle(new Request(apiRoot, { method: "POST", headers, body: "{}" }))).status);
    process.exit();`;
  const child = startModule(PRELUDE + program, { env: { MANIFEST: frameworksManifest, token, apiRoot } });
  const { stdout } = await child.exited;
  expect(stdout.match(/^(?:warning|status) .*/gm)).toEqual([
    `warning ${botId} webhook_rejected`,
    "status 401",
  ]);
});
