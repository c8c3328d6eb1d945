import { build } from "esbuild";
import { expect, test } from "vitest";
import { root, startNode } from "../support/child.js";

const PRELUDE = `
  import { instrument, subscribe } from "./src/index.ts";
  const names = [];
  subscribe({
    "middleware.start": (event) => names.push(event.middleware),
    "handler.start": (event) => names.push(event.handler),
  });
  const botInfo = { id: 1, is_bot: true, first_name: "Shop", username: "shop_bot" };
  const from = { id: 7, is_bot: false, first_name: "Ada" };
  const update = { update_id: 1, message: { message_id: 1, date: 1, chat: { id: 7, type: "private" }, from, text: "hi" } };
  // Nothing here calls the Bot API.
  const apiRoot = "http://127.0.0.1:1";
  const pass = () => (_, next) => next();`;

const CASES = {
  grammY: {
    program: `
      import { commands } from "@grammyjs/commands";
      import { conversations, createConversation } from "@grammyjs/conversations";
      import { sequentialize } from "@grammyjs/runner";
      import { Bot, lazySession, session } from "grammy";
      const bot = instrument(new Bot("1:token", { botInfo, client: { apiRoot } }));
      bot.use(sequentialize(() => "all"), session({ type: "multi" }), lazySession(), commands(), conversations());
      bot.use(createConversation(() => {}, "signUp"), pass(), pass());
      bot.on("message:text", () => {});`,
    names: [
      ...["sequentialize", "session", "lazySession", "commands", "conversations", "conversation:signUp"],
      ...["anonymous", "anonymous#2", "on:message:text"],
    ],
  },
  Telegraf: {
    program: `
      import { Composer, Router, Scenes, session, Telegraf } from "telegraf";
      import { message } from "telegraf/filters";
      import { useNewReplies } from "telegraf/future";
      const bot = Object.assign(instrument(new Telegraf("1:token", { telegram: { apiRoot } })), { botInfo });
      const stage = new Scenes.Stage([new Scenes.WizardScene("signup", pass())], { default: "signup" });
      bot.use(Composer.log(() => {}), useNewReplies(), session(), stage, new Router(() => null), pass(), pass());
      bot.on(message("text"), () => {});`,
    names: [
      ...["log", "useNewReplies", "session", "Stage", "scene:signup/step:0"],
      ...["anonymous", "anonymous#2", "on:message:text"],
    ],
  },
};

test.each(
  Object.keys(CASES).flatMap((title) => [
    [title, "as written", {}],
    [title, "minified", { minify: true }],
    [title, "minified with its names kept", { minify: true, keepNames: true }],
  ]),
)(
  "in a bundle of %s, %s, plugins keep their names and nameless middleware differ",
  async (title, _, options) => {
    const { program, names } = CASES[title];
    const contents = `${PRELUDE}${program} bot.handleUpdate(update).then(() => console.log(JSON.stringify(names)));`;
    const { outputFiles } = await build({
      stdin: { contents, resolveDir: root },
      bundle: true,
      platform: "node",
      write: false,
      logLevel: "error",
      ...options,
    });
    const child = startNode(["-"]);
    child.process.stdin.end(outputFiles[0].text);
    const { stdout, stderr } = await child.exited;
    expect(stdout.trim(), stderr.slice(-2000)).toBe(JSON.stringify(names));
  },
  60_000,
);
