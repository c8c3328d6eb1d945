import { named } from "gramscope";
import { updates } from "gramscope/testing";
import { describe, expect, it } from "vitest";
import { done, pass, setUp } from "./support.js";

const entity = (type, text) => updates.text(text, { entities: [{ type, offset: 0, length: text.length }] });
const isAda = () => true;
const never = () => false;
const HERE = String.raw`composer-cases\.ts:\d+`;

/** What holds both for `instrument(bot)` and under the preload. */
export function composerCases(prepare) {
  describe.each([
    ["a method", (bot, build) => build(bot)],
    ["a static form", (bot, build, Composer) => bot.use(build(Composer))],
  ])("a handler given to %s", (_, register) => {
    it.each([
      ["command:help|ayuda", (on) => on.command(["help", "ayuda"], pass, done), "/ayuda"],
      ["hears:/^hi/", (on) => on.hears(/^hi/, pass, done), "hi there"],
      ["action:/^buy/", (on) => on.action(/^buy/, pass, done), updates.buttonPress("buy:1")],
      ["inlineQuery:cats", (on) => on.inlineQuery("cats", pass, done), updates.inlineQuery("cats")],
      ["on:photo|video", (on) => on.on(["photo", "video"], pass, done), updates.media("video")],
      ["guard:isAda", (on) => on.guard(isAda, pass, done), "hi"],
      ["hashtag:sale", (on) => on.hashtag("sale", pass, done), entity("hashtag", "#sale")],
      ["entity:bold", (on) => on.entity("bold", pass, done), entity("bold", "loud")],
    ])("is named %s", async (name, build, update) => {
      const { bot, send, Composer } = await setUp(prepare);
      register(bot, build, Composer);
      expect(await send(update)).toEqual(["pass", `handler ${name}`]);
    });
  });

  it("names start, help and settings as commands, and leaves the start payload", async () => {
    const { bot, send, replies } = await setUp(prepare);
    bot.start(pass, (context) => context.reply(context.startPayload));
    bot.help(done).settings(done);
    expect(await send("/start ref7")).toEqual(["pass", "handler command:start"]);
    expect(await send("/help")).toEqual(["handler command:help"]);
    expect(await send("/settings")).toEqual(["handler command:settings"]);
    expect(replies()).toEqual(["ref7"]);
  });

  it("spells out the filters of telegraf/filters, and calls none of the bot's own", async () => {
    const { bot, send, message, editedMessage, callbackQuery } = await setUp(prepare);
    let calls = 0;
    const isLocation = (update) => ++calls > 0 && "location" in update.message;
    bot.on(message("photo", "caption"), done);
    bot.on([message("text"), editedMessage()], done);
    bot.on(callbackQuery("data"), done);
    bot.on(isLocation, done);
    expect(calls).toBe(0);
    expect(await send(updates.media("photo", { caption: "x" }))).toEqual([
      "handler on:message:photo&caption",
    ]);
    expect(await send("hi")).toEqual(["handler on:message:text|edited_message"]);
    expect(await send(updates.buttonPress("x"))).toEqual(["handler on:callback_query:data"]);
    expect(await send(updates.location(1, 2))).toEqual(["handler on:isLocation"]);
  });

  it.each([
    ["handler privateChat:done", (C) => C.privateChat(done)],
    ["handler command:done", (C) => C.command(done)],
    ["handler chatType:private", (C) => C.chatType("private", done)],
    ["handler acl:done", (C) => C.acl([1001], done)],
    ["handler optional:isAda", (C) => C.optional(isAda, done)],
    ["handler branch:isAda", (C) => C.branch(isAda, done, pass)],
    ["handler branch:!never", (C) => C.branch(never, pass, done)],
    ["handler dispatch:sales", (C) => C.dispatch(() => "sales", { sales: done })],
    ["handler command:go", (C) => C.privateChat(C.acl(1001, C.command("go", done)))],
    ["handler command:go", (C) => C.command("go", C.compose([done]))],
    ["handler command:go", (C) => C.command("go", C.catch(done, done))],
    [
      "handler command:go",
      (C) =>
        C.command(
          "go",
          C.lazy(async () => done),
        ),
    ],
    ["handler command:go", (C) => C.command("go", C.reply("hello"))],
    ["handler command:go", (C) => C.command("go", { middleware: () => done })],
    ["handler mine", (C) => C.command("go", named("mine", done))],
    ["done", (C) => C.lazy(() => done)],
    ["done", (C) => C.fork(done)],
    ["done", (C) => C.tap(done)],
    ["done", (C) => new C(C.passThru(), done)],
    ["log", (C) => C.log(done)],
  ])("gives the one step %s for %s", async (step, build) => {
    const { bot, send, Composer } = await setUp(prepare);
    bot.use(build(Composer));
    expect(await send("/go")).toEqual([step]);
  });

  it("leaves an update unhandled that enters a filter and matches nothing there", async () => {
    const { bot, send, outcome, Composer } = await setUp(prepare);
    bot.use(Composer.privateChat(Composer.command("go", done)));
    expect(await send("hi")).toEqual([]);
    expect(outcome()).toBe("unhandled");
  });

  it("counts an update that drop() stops as halted", async () => {
    const { bot, send, outcome } = await setUp(prepare);
    bot.drop(never).drop(isAda).use(done);
    expect(await send("hi")).toEqual(["drop:never", "drop:isAda"]);
    expect(outcome()).toBe("halted");
  });

  it("names middleware by function, class or place, and the stock session", async () => {
    const { bot, send, session, Composer } = await setUp(prepare);
    class Auth {
      middleware = () => pass;
    }
    bot.use(session(), new Auth(), (_, next) => next(), named("mine", Composer.log(done)));
    expect(await send("hi")).toEqual(["session", "Auth", expect.stringMatching(HERE), "mine"]);
  });

  it("shows a composer's handlers and no span for it, also as it grows", async () => {
    const { bot, send, Composer } = await setUp(prepare);
    const [feature, folded, labelled] = [new Composer(), new Composer(), named("admin", new Composer())];
    folded.command("kick", done);
    labelled.command("mute", done);
    bot.use(feature, folded.middleware(), labelled);
    feature.command("ban", done);
    expect(await send("/ban")).toEqual(["handler command:ban"]);
    expect(await send("/kick")).toEqual(["handler command:kick"]);
    expect(await send("/mute")).toEqual(["admin", "handler command:mute"]);
  });

  it("names the routes of a Router", async () => {
    const { bot, send, Router } = await setUp(prepare);
    const router = new Router((context) => ({ route: context.message.text }));
    router.on("early", pass, done);
    bot.use(router);
    router.on("late", pass, done).otherwise(done);
    expect(await send("early")).toEqual(["pass", "handler route:early"]);
    expect(await send("late")).toEqual(["pass", "handler route:late"]);
    expect(await send("anything")).toEqual(["handler route:otherwise"]);
  });

  it("follows an update into the context that next() was given", async () => {
    const { bot, send } = await setUp(prepare);
    const seen = [];
    bot.use(named("swap", (context, next) => next(Object.create(context, { swapped: { value: true } }))));
    bot.use(pass).on("text", (context) => seen.push(context.swapped));
    expect(await send("hi")).toEqual(["swap", "pass", "handler on:text"]);
    expect(seen).toEqual([true]);
  });

  it("still reads a composed list and a dispatch table on each update", async () => {
    const { bot, send, replies, Composer } = await setUp(prepare);
    const [list, table] = [[pass, pass], {}];
    bot.use(Composer.compose(list));
    bot.use(Composer.dispatch((context) => context.message.text, table));
    list.push((context, next) => context.reply("pushed").then(() => next()));
    table.sales = done;
    expect(await send("sales")).toEqual(["pass", "pass", "handler dispatch:sales"]);
    expect(replies()).toEqual(["pushed"]);
  });

  it("keeps a user's text out of the name of an arm that the first update adds", async () => {
    const { bot, send, Composer } = await setUp(prepare);
    const table = {};
    const route = ({ message }) => {
      table[message.text] ??= done;
      return message.text;
    };
    bot.use(Composer.dispatch(route, table));
    expect(await send("my secret")).toEqual(["handler dispatch:other"]);
  });

  it("keeps a user's text out of the name of a route that the first update adds", async () => {
    const { bot, send, Router } = await setUp(prepare);
    const router = new Router(({ message }) => {
      router.on(message.text, done);
      return { route: message.text };
    });
    bot.use(router);
    expect(await send("my secret")).toEqual(["handler route:done"]);
  });

  it("keeps a user's text out of the name of a handler that an update registered", async () => {
    const { bot, send } = await setUp(prepare);
    bot.command("teach", (context) => bot.hears(context.message.text.slice(7), done));
    await send("/teach my secret");
    expect(await send("my secret")).toEqual(["handler hears:done"]);
  });

  it("shows the handlers of a bot that is installed in another, as one update", async () => {
    const { bot, send, events, Telegraf } = await setUp(prepare);
    const inner = prepare(new Telegraf(`1:${"A".repeat(35)}`));
    bot.use(inner.command("go", done));
    expect(await send("/go")).toEqual(["handler command:go"]);
    expect(events.of("update.stop")).toHaveLength(1);
  });

  it("leaves Telegraf's own complaints as they are", async () => {
    const { bot, send, Composer } = await setUp(prepare);
    expect(() => bot.hears("", done)).toThrow("Invalid trigger");
    expect(() => Composer.compose(done)).toThrow("Middlewares must be an array");
    expect(() => Composer.lazy("no")).toThrow("Argument must be a function");
    expect(() => bot.on("text", undefined)).toThrow("Handler is undefined");
    bot.on("text", done);
    expect(await send("hi")).toEqual(["handler on:text"]);
  });
}
