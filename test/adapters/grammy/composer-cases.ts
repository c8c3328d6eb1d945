import { setImmediate } from "node:timers/promises";
import { Composer } from "grammy";
import { named } from "gramscope";
import { describe, expect, it, vi } from "vitest";
import { gate } from "../../support/changes.js";
import { done, from, pass, press, stepsBot } from "./steps.js";

const auth = (_, next) => next();
const isAdmin = () => true;
const isBanned = () => false;
const fail = () => {
  throw new Error("no");
};
const HERE = expect.stringMatching(/^composer-cases\.ts:\d+$/);

const TRIGGERS = [
  ["on", "message:text", "hi", "on:message:text"],
  ["on", [":text", ":photo"], "hi", "on::text|:photo"],
  ["hears", /^hi/i, "hi", "hears:/^hi/i"],
  ["hears", "hi\nthere", "hi\nthere", "hears:hi\\nthere"],
  ["command", ["help", "ayuda"], "/ayuda", "command:help|ayuda"],
  ["chatType", "private", "hi", "chatType:private"],
  ["callbackQuery", /^buy/, press("buy:1"), "callbackQuery:/^buy/"],
  ["gameQuery", "chess", from("callback_query", { game_short_name: "chess" }), "gameQuery:chess"],
  ["inlineQuery", /cat/, from("inline_query", { query: "cats" }), "inlineQuery:/cat/"],
  ["chosenInlineResult", "a", from("chosen_inline_result", { result_id: "a" }), "chosenInlineResult:a"],
  ["preCheckoutQuery", "pro", from("pre_checkout_query", { invoice_payload: "pro" }), "preCheckoutQuery:pro"],
  ["shippingQuery", "pro", from("shipping_query", { invoice_payload: "pro" }), "shippingQuery:pro"],
  [
    "reaction",
    ["👍", { type: "paid" }],
    from("message_reaction", { old_reaction: [], new_reaction: [{ type: "emoji", emoji: "👍" }] }),
    "reaction:👍|paid",
  ],
  ["filter", isAdmin, "hi", "filter:isAdmin"],
  ["drop", isBanned, "hi", "drop:isBanned"],
];

/** What holds whether `prepare` instruments its argument or the preload has. */
export function composerCases(prepare) {
  const start = () => stepsBot(prepare);

  describe("triggers", () => {
    it("covers every registration method of grammY", () => {
      const others = ["constructor", "middleware", "use", "fork", "lazy", "route", "branch", "errorBoundary"];
      const covered = new Set([...TRIGGERS.map(([method]) => method), ...others]);
      expect(new Set(Object.getOwnPropertyNames(Composer.prototype))).toEqual(covered);
    });

    it.each(TRIGGERS)("%s(%s) names its last function", async (method, trigger, update, name) => {
      const { bot, send, seen } = await start();
      bot[method](trigger, auth, done);
      expect(await send(update)).toEqual(["auth", `handler ${name}`]);
      expect(seen.outcome).toBe("handled");
    });

    it("gives no event for a trigger that does not match", async () => {
      const { bot, send, seen } = await start();
      bot.command("start", auth, done);
      expect(await send("hi")).toEqual([]);
      expect(seen.outcome).toBe("unhandled");
    });

    it("names a nameless predicate by its line", async () => {
      const { bot, send } = await start();
      bot.filter(() => true, done);
      expect(await send("hi")).toEqual([expect.stringMatching(/^handler filter:composer-cases\.ts:\d+$/)]);
    });

    it("follows chained forms", async () => {
      const { bot, send } = await start();
      bot.chatType("private").use(auth).on("message").filter(isAdmin).command("ban", done);
      expect(await send("/ban")).toEqual(["auth", "handler command:ban"]);
    });

    it("names both arms of a branch", async () => {
      const { bot, send } = await start();
      const isShort = (ctx) => ctx.msg.text.length < 3;
      bot.branch(isShort, done, [auth, done]);
      expect(await send("hi")).toEqual(["handler branch:isShort"]);
      expect(await send("hello")).toEqual(["auth", "handler branch:!isShort"]);
    });

    it("names routes by the table's keys", async () => {
      const { bot, send } = await start();
      const table = { a: done };
      bot.route((ctx) => ctx.msg.text, table, done);
      table.b = done;
      expect(await send("a")).toEqual(["handler route:a"]);
      expect(await send("b")).toEqual(["handler route:b"]);
      expect(await send("zzz")).toEqual(["handler route:otherwise"]);
    });

    it("reads a route's getter only when it is taken, and its list each time", async () => {
      const { bot, send } = await start();
      const list = [done];
      const get = vi.fn(() => list);
      bot.route((ctx) => ctx.msg.text, Object.defineProperty({}, "a", { get }));
      await send("b");
      expect(get).not.toHaveBeenCalled();
      expect(await send("a")).toEqual(["handler route:a"]);
      list.unshift(auth);
      expect(await send("a")).toEqual(["auth", "handler route:a"]);
    });

    it("passes an update on when no route matches and there is no fallback", async () => {
      const { bot, send } = await start();
      bot.route((ctx) => ctx.msg.text, { a: done });
      bot.use(auth);
      expect(await send("b")).toEqual(["auth"]);
    });
  });

  describe("middleware", () => {
    it("goes by its given name, its own, its class or its line", async () => {
      const { bot, send } = await start();
      class Tenant {
        middleware = () => pass;
      }
      bot.use(named("first", auth), auth.bind(null), new Tenant(), { middleware: () => pass }, (_, next) =>
        next(),
      );
      bot.command("start", named("welcome", done));
      const steps = await send("/start");
      expect(steps).toEqual(["first", "auth", "Tenant", HERE, `${steps[3]}#2`, "handler welcome"]);
    });

    it("halts an update by not calling next", async () => {
      const { bot, send, seen } = await start();
      bot.use(done).use(auth);
      expect(await send("hi")).toEqual(["done"]);
      expect(seen.outcome).toBe("halted");
    });

    it("blames a handler whose error a boundary catches, and goes on", async () => {
      const { bot, send, seen } = await start();
      const caught = [];
      const onError = ({ error }, next) => caught.push(error.message) && next();
      bot.errorBoundary(onError, auth).command("start", fail);
      bot.use(pass);
      expect(await send("/start")).toEqual(["auth", "handler command:start", "pass"]);
      expect(caught).toEqual(["no"]);
      expect(seen).toMatchObject({ outcome: "error", culprits: ["command:start"], warnings: [] });
    });

    it("runs a fork beside the chain", async () => {
      const { bot, send, seen } = await start();
      const { opened, open } = gate();
      const audit = () => opened;
      bot.fork(audit);
      bot.command("start", () => open());
      expect((await send("/start")).sort()).toEqual(["audit", "handler command:start"]);
      expect(seen).toMatchObject({ outcome: "handled", warnings: [] });
    });

    it("blames a fork for its error", async () => {
      const { bot, send, seen } = await start();
      bot.fork().on("message", fail);
      await expect(send("hi")).rejects.toThrow("no");
      expect(seen).toMatchObject({ outcome: "error", culprits: ["on:message"] });
    });

    it("names what a lazy factory returns", async () => {
      const { bot, send } = await start();
      bot.lazy(() => auth);
      bot.lazy(async () => [(_, next) => next(), done]);
      expect(await send("hi")).toEqual(["auth", HERE, "done"]);
    });

    it("leaves grammY to refuse what is no middleware", async () => {
      const { bot, send } = await start();
      bot.use(undefined);
      await expect(send("hi")).rejects.toThrow("reading 'middleware'");
    });
  });

  describe("composers", () => {
    it("shows their members and not themselves", async () => {
      const { bot, send, seen } = await start();
      const [outer, inner] = [prepare(new Composer()), prepare(new Composer())];
      inner.command("ban", done);
      outer.use(auth, inner);
      bot.filter(isAdmin, outer);
      expect(await send("/ban")).toEqual(["auth", "handler command:ban"]);
      expect(seen.warnings).toEqual([]);
    });

    it("shows no glue for composer.middleware()", async () => {
      const { bot, send } = await start();
      const feature = prepare(new Composer());
      feature.command("ban", done);
      bot.use(feature.middleware());
      expect(await send("/ban")).toEqual(["handler command:ban"]);
    });

    it("follows one that is installed empty and filled later", async () => {
      const { bot, send } = await start();
      const feature = new Composer();
      bot.use(feature);
      feature.command("ban", done);
      expect(await send("/ban")).toEqual(["handler command:ban"]);
    });

    it("gives a named one a span round its members", async () => {
      const { bot, send } = await start();
      const feature = prepare(new Composer());
      feature.command("ban", done);
      bot.use(named("admin", feature));
      expect(await send("/ban")).toEqual(["admin", "handler command:ban"]);
    });

    it("lets two bots share one", async () => {
      const feature = prepare(new Composer());
      feature.command("ban", done);
      const pair = [await start(), await start()];
      for (const { bot } of pair) bot.use(feature);
      for (const { send } of pair) expect(await send("/ban")).toEqual(["handler command:ban"]);
    });

    it("keeps grammY's guard against registering on a running bot", async () => {
      const { bot } = await start();
      bot.use = fail;
      expect(() => bot.command("start", done)).toThrow("no");
    });
  });

  describe("names never come from an update", () => {
    const namesAfter = async (send, ...updates) => {
      const names = new Set();
      for (const update of updates) for (const name of await send(update)) names.add(name);
      return [...names];
    };

    it("in a composer that a lazy factory builds", async () => {
      const { bot, send } = await start();
      bot.lazy(async (ctx) => {
        await null;
        const composer = prepare(new Composer());
        composer.hears(ctx.msg.text, () => {});
        return composer;
      });
      const names = await namesAfter(send, "a", "b", "c");
      expect(names).toEqual([expect.stringMatching(/^handler hears:composer-cases\.ts:\d+$/)]);
    });

    it("in a composer that a handler extends", async () => {
      const { bot, send } = await start();
      const learnt = prepare(new Composer());
      bot.command("learn", (ctx) => learnt.hears(ctx.match, done));
      bot.use(learnt);
      const names = await namesAfter(send, "/learn a", "/learn b", "a", "b");
      expect(names).toEqual(["handler command:learn", "handler hears:done"]);
    });

    it("in a route table that a handler extends", async () => {
      const { bot, send } = await start();
      const table = {};
      bot.route(
        (ctx) => ctx.msg.text,
        table,
        (ctx) => Object.assign(table, { [ctx.msg.text]: done }),
      );
      const names = await namesAfter(send, "a", "a", "b", "b");
      expect(names).toEqual(["handler route:otherwise", "handler route:other"]);
    });

    it("in a route table that its router extends", async () => {
      const { bot, send } = await start();
      const table = {};
      bot.route(({ msg }) => {
        table[msg.text] ??= done;
        return msg.text;
      }, table);
      table.help = done;
      const names = await namesAfter(send, "a", "b", "help");
      expect(names).toEqual(["handler route:other", "handler route:help"]);
    });

    it("in a route table that is extended before its first use", async () => {
      const { bot, send } = await start();
      const table = {};
      bot.command("learn", (ctx) => Object.assign(table, { [ctx.match]: done }));
      bot.route((ctx) => ctx.msg.text, table);
      await setImmediate();
      table.help = done;
      const names = await namesAfter(send, "/learn a", "a", "help");
      expect(names).toEqual(["handler command:learn", "handler route:other", "handler route:help"]);
    });

    it("but a bot that another bot's handler sets up keeps its triggers", async () => {
      const [factory, tenant] = [await start(), await start()];
      factory.bot.command("new", () => tenant.bot.command("start", done));
      await factory.send("/new");
      expect(await tenant.send("/start")).toEqual(["handler command:start"]);
    });
  });
}
