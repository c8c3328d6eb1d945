import { Command, CommandGroup, commands } from "@grammyjs/commands";
import { conversations, createConversation } from "@grammyjs/conversations";
import { Menu, MenuRange } from "@grammyjs/menu";
import { Router } from "@grammyjs/router";
import { sequentialize } from "@grammyjs/runner";
import { lazySession, session } from "grammy";
import { named } from "gramscope";
import { describe, expect, it } from "vitest";
import { done, press, stepsBot } from "./steps.js";

const auth = (_, next) => next();
const byText = (ctx) => ctx.msg.text.split(" ")[0];

/** What holds whether `prepare` instruments its argument or the preload has. */
export function pluginCases(prepare) {
  const start = () => stepsBot(prepare);

  describe("stock plugins", () => {
    it.each([
      ["session", () => session()],
      ["session", () => session({ type: "multi", cart: {} })],
      ["lazySession", () => lazySession()],
      ["sequentialize", () => sequentialize(() => "key")],
      ["conversations", () => conversations()],
      ["commands", () => commands()],
    ])("%s has a name, and is no handler even after a trigger", async (name, plugin) => {
      const { bot, send, seen } = await start();
      bot.chatType("private", plugin());
      expect(await send("hi")).toEqual([name]);
      expect(seen.outcome).toBe("unhandled");
    });

    it("names a conversation, which handles its updates and shows no replays", async () => {
      const { bot, send, seen } = await start();
      const answers = [];
      async function signUp(conversation) {
        answers.push((await conversation.waitFor(":text")).msg.text);
      }
      bot.use(
        conversations({ plugins: [auth] }),
        createConversation(signUp),
        createConversation(done, "quiz"),
      );
      bot.command("start", (ctx) => ctx.conversation.enter("signUp"));
      const before = ["conversations", "conversation:signUp"];
      expect(await send("/start")).toEqual([...before, "conversation:quiz", "handler command:start"]);
      expect(await send("Ada")).toEqual(before);
      expect(seen.outcome).toBe("handled");
      expect(answers).toEqual(["Ada"]);
    });
  });

  describe("a router", () => {
    it("names routes, their guards and their own triggers", async () => {
      const { bot, send } = await start();
      const router = prepare(new Router(byText, { given: done }));
      router.route("day", auth, done);
      router.route("month").use(auth).hears(/may/, done);
      bot.use(router);
      router.otherwise(done);
      expect(await send("given")).toEqual(["handler route:given"]);
      expect(await send("day")).toEqual(["auth", "handler route:day"]);
      expect(await send("month may")).toEqual(["auth", "handler hears:/may/"]);
      expect(await send("year")).toEqual(["handler route:otherwise"]);
    });

    it("takes no name from a route that an update adds", async () => {
      const { bot, send } = await start();
      const router = prepare(new Router(byText));
      router.otherwise((ctx) => router.route(ctx.msg.text, done));
      bot.use(router);
      await send("secret");
      expect(await send("secret")).toEqual(["handler route:done"]);
    });
  });

  describe("a plugin that an update extends before its first use", () => {
    const learning = async (plugin, learn) => {
      const started = await start();
      started.bot.command("learn", learn);
      started.bot.use(plugin);
      return started;
    };

    it("takes no name from the route", async () => {
      const router = new Router(byText);
      const { send } = await learning(router, (ctx) => {
        router.route(ctx.match, done);
        router.routeHandlers[`${ctx.match}2`] = done;
      });
      router.routeHandlers.day = done;
      await send("/learn secret");
      expect(await send("secret")).toEqual(["handler route:done"]);
      expect(await send("secret2")).toEqual([]);
      expect(await send("day")).toEqual(["handler route:day"]);
    });

    it("takes no name from the button", async () => {
      const menu = new Menu("main");
      const { bot, send, buttons } = await learning(menu, (ctx) => menu.text(ctx.match, done));
      bot.on("message", (ctx) => ctx.reply("Menu", { reply_markup: menu }));
      menu.text("Buy", done);
      await send("/learn secret");
      await send("hi");
      expect(await send(press(buttons()[0]))).toEqual(["handler menu:main:Buy"]);
      expect(await send(press(buttons()[1]))).toEqual(["handler menu:done"]);
    });

    it("takes no name from the command, for any bot that shares it", async () => {
      const group = new CommandGroup();
      const other = await start();
      other.bot.use(group);
      const { send } = await learning(group, (ctx) => group.command(ctx.match, "Learnt", done));
      group.command("help", "Help", done);
      await send("/learn secret");
      expect(await other.send("/secret")).toEqual(["handler command:done"]);
      expect(await send("/secret")).toEqual(["handler command:done"]);
      expect(await send("/help")).toEqual(["handler command:help"]);
    });
  });

  describe("a plugin in a route table", () => {
    const command = (name) => new Command(name, "A command", done);

    it("keeps its names if it is from start-up, and only then", async () => {
      const { bot, send } = await start();
      const table = { "/help": new Router(() => "all", { all: command("help") }) };
      bot.route(({ msg }) => {
        table[msg.text] ??= command(msg.text.slice(1));
        return msg.text;
      }, table);
      expect(await send("/secret")).toEqual(["handler command:done"]);
      expect(await send("/help")).toEqual(["handler command:help"]);
    });
  });

  describe("a menu", () => {
    async function showing(menu, installed = menu) {
      const started = await start();
      started.bot.use(installed);
      started.bot.on("message", (ctx) => ctx.reply("Menu", { reply_markup: menu }));
      await started.send("hi");
      return { ...started, tap: (index) => started.send(press(started.buttons()[index])) };
    }

    it("names buttons by their menu and label", async () => {
      const toggle = () => {};
      const menu = new Menu("main")
        .text("Buy", auth, done)
        .row()
        .text((ctx) => `Hi ${ctx.from.first_name}`, toggle)
        .text({ text: () => "Later", payload: "1" }, () => {})
        .text("Sell", named("sell", done));
      const { tap, seen } = await showing(menu);
      expect(await tap(0)).toEqual(["auth", "handler menu:main:Buy"]);
      expect(await tap(1)).toEqual(["handler menu:main:toggle"]);
      expect(await tap(2)).toEqual(["handler menu:main:button"]);
      expect(await tap(3)).toEqual(["handler sell"]);
      expect(seen).toMatchObject({ outcome: "handled", warnings: [] });
    });

    it("follows submenus, and shows no navigation glue", async () => {
      const menu = new Menu("main").submenu("Settings", "settings");
      const settings = new Menu("settings").back("Back", done);
      menu.register(settings);
      const { tap } = await showing(menu);
      expect(await tap(0)).toEqual(["handler menu:main:Settings"]);
      expect(await tap(0)).toEqual(["handler menu:settings:Back"]);
      expect(await tap(0)).toEqual(["handler menu:main:Settings"]);
      expect(() => settings.text("Late", done)).toThrow("You cannot change a menu");
    });

    it("tells apart two menus that share a range", async () => {
      const range = new MenuRange().text("Help", done);
      for (const id of ["a", "b"]) {
        const { tap } = await showing(new Menu(id).append(range));
        expect(await tap(0)).toEqual([`handler menu:${id}:Help`]);
      }
    });

    it("works through menu.middleware()", async () => {
      const menu = prepare(new Menu("main")).text("Buy", done);
      const { tap } = await showing(menu, menu.middleware());
      expect(await tap(0)).toEqual(["handler menu:main:Buy"]);
    });

    it("takes no name from a dynamic range", async () => {
      const pick = () => {};
      const menu = new Menu("shop").dynamic((ctx, range) => {
        range.text(ctx.from.first_name, auth, () => {});
        range.dynamic(() => new MenuRange().text(`${ctx.from.id}`, pick));
      });
      const { tap } = await showing(menu);
      expect(await tap(0)).toEqual(["auth", "handler menu:shop:dynamic"]);
      expect(await tap(1)).toEqual(["handler menu:shop:pick"]);
    });

    it("takes no name from a menu that is built for each update", async () => {
      const { bot, send, buttons } = await start();
      const menuFor = (ctx) => new Menu(`user${ctx.from.id}`).text(ctx.from.first_name, done);
      bot.lazy(menuFor);
      bot.on("message", (ctx) => ctx.reply("Menu", { reply_markup: menuFor(ctx) }));
      await send("hi");
      expect(await send(press(buttons()[0]))).toEqual(["handler menu:done"]);
    });

    it("has no handler for an outdated or forged button", async () => {
      const { send } = await showing(new Menu("main").text("Buy", done));
      expect(await send(press("main/5/5//hxxxx"))).toEqual([]);
      expect(await send(press("forged/0/0//hxxxx"))).toEqual([]);
    });
  });

  describe("a command group", () => {
    it("counts a translation with its command", async () => {
      const { bot, send, seen } = await start();
      const group = new CommandGroup();
      group.command("help", "Help", [auth, done]).localize("es", "ayuda", "Ayuda");
      bot.use(group);
      expect(await send("/help")).toEqual(["auth", "handler command:help"]);
      expect(await send("/ayuda")).toEqual(["auth", "handler command:help"]);
      expect(await send("/other")).toEqual([]);
      expect(seen.outcome).toBe("unhandled");
    });

    it("names scoped, prefixed, pattern and lone commands", async () => {
      const { bot, send } = await start();
      const group = new CommandGroup();
      bot.use(group, new Command("lone", "Lone", done));
      group.command("me", "Me").addToScope({ type: "all_private_chats" }, done);
      group.command("ban", "Ban", done, { prefix: "!" });
      group.add(new Command(/delete_\d+/, "Delete", done));
      expect(await send("/me")).toEqual(["handler command:me"]);
      expect(await send("!ban")).toEqual(["handler command:!ban"]);
      expect(await send("/delete_42")).toEqual(["handler command:/delete_\\d+/"]);
      expect(await send("/lone")).toEqual(["handler command:lone"]);
    });

    it("takes no name from a command that an update adds", async () => {
      const { bot, send } = await start();
      const group = prepare(new CommandGroup());
      group.command("learn", "Learn", (ctx) => group.command(ctx.match, "Learnt", done));
      bot.use(group);
      expect(await send("/learn secret")).toEqual(["handler command:learn"]);
      expect(await send("/secret")).toEqual(["handler command:done"]);
    });

    it("gets a span of its own when it is named", async () => {
      const { bot, send } = await start();
      const group = new CommandGroup();
      group.command("help", "Help", done);
      bot.use(named("user commands", group));
      expect(await send("/help")).toEqual(["user commands", "handler command:help"]);
    });
  });
}
