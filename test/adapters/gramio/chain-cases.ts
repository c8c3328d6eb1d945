import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { named } from "gramscope";
import { updates } from "gramscope/testing";
import { describe, expect, it, onTestFinished } from "vitest";
import { loadFramework } from "../../conformance/driver.js";
import { auth, done, fail, gramio, startBot } from "./support.js";

const { CallbackData, Composer, Plugin } = gramio;
const isAdmin = () => true;
const isBanned = () => false;
const loadUser = () => ({ user: "Ada" });
const here = (prefix = "") => expect.stringMatching(new RegExp(`^${prefix}chain-cases\\.ts:\\d+$`));

const { message } = updates.text("hi");
const { from, chat } = message;
const chosen = { update_id: 1, chosen_inline_result: { result_id: "1", from, query: "cats" } };
const thumbsUp = { chat, old_reaction: [], new_reaction: [{ type: "emoji", emoji: "👍" }] };
const buy = new CallbackData("buy").number("id");

const TRIGGERS = [
  ["on:message", "on", ["message"], "hi"],
  ["on:message|callback_query", "on", [["message", "callback_query"]], "hi"],
  ["on:message:isAdmin", "on", ["message", isAdmin], "hi"],
  ["on:isAdmin", "on", [isAdmin], "hi"],
  ["on:new_chat_title", "on", ["new_chat_title"], { update_id: 1, message: { chat, new_chat_title: "A" } }],
  ["command:help|ayuda", "command", [["help", "ayuda"]], "/ayuda"],
  ["command:help", "command", ["help", { description: "Explains" }], "/help"],
  ["hears:/^hi/i", "hears", [/^hi/i], "hi"],
  ["hears:hi|yo", "hears", [["hi", "yo"]], "yo"],
  ["hears:isAdmin", "hears", [isAdmin], "hi"],
  ["startParameter:/^ref/", "startParameter", [/^ref/], "/start ref7"],
  ["callbackQuery:buy", "callbackQuery", [buy], updates.buttonPress(buy.pack({ id: 1 }))],
  ["inlineQuery:/cat/", "inlineQuery", [/cat/], updates.inlineQuery("cats")],
  ["inlineQuery", "inlineQuery", [], updates.inlineQuery("cats")],
  ["chosenInlineResult:cats", "chosenInlineResult", ["cats"], chosen],
  ["guestQuery:hi", "guestQuery", ["hi"], { update_id: 1, guest_message: message }],
  ["guestQuery", "guestQuery", [], { update_id: 1, guest_message: message }],
  ["reaction:👍", "reaction", ["👍"], { update_id: 1, message_reaction: thumbsUp }],
];

/** Loads `source` as the code of a package in node_modules. */
function installPackage(source) {
  const project = mkdtempSync(join(tmpdir(), "gramscope-"));
  onTestFinished(() => rmSync(project, { recursive: true }));
  mkdirSync(join(project, "node_modules"));
  writeFileSync(join(project, "node_modules", "plugin.cjs"), source);
  return loadFramework(join(project, "node_modules", "plugin.cjs"));
}

/** What holds whether `prepare` instruments its argument or the preload has. */
export function chainCases(prepare) {
  const start = () => startBot(prepare);
  const composer = (options?) => prepare(new Composer(options));

  describe("triggers", () => {
    it("covers every trigger of GramIO", () => {
      const covered = new Set(TRIGGERS.map(([, method]) => method));
      expect(covered).toEqual(new Set(["on", ...Object.keys(gramio._composerMethods)]));
    });

    describe.each([
      ["bot", (bot, register) => register(bot)],
      ["composer", (bot, register) => bot.extend(register(composer()))],
      ["plugin", (bot, register) => bot.extend(register(prepare(new Plugin("shop"))))],
    ])("on a %s", (_, install) => {
      it.each(TRIGGERS)("names %s", async (name, method, conditions, update) => {
        const { bot, send, warnings } = await start();
        install(bot, (target) => target.command("other", fail)[method](...conditions, done));
        expect(await send(update)).toEqual([`handler ${name}`, "handled"]);
        expect(warnings()).toEqual([]);
      });

      it("shows what a handler's options put in front of it", async () => {
        const { bot, send } = await start();
        const macros = {
          limit: () => ({ preHandler: [auth] }),
          member: { derive: (context) => (context.args ? { member: context.args } : undefined) },
        };
        let member;
        const greet = (context) => ({ member } = context);
        const options = { preHandler: auth, limit: 3, member: true };
        install(bot, (target) => target.macro(macros).command("in", greet, options).use(done));
        const steps = ["auth", "macro:limit", "macro:member"];
        expect(await send("/in ada")).toEqual([...steps, "handler command:in", "handled"]);
        expect(member).toBe("ada");
        expect((await send("/in")).slice(0, -1)).toEqual(steps);
        expect(bot.updates.composer["~"].macros).toEqual(macros);
      });
    });

    it("says which macro halted an update", async () => {
      const { bot, send, events } = await start();
      bot.macro("member", { derive: done }).command("in", fail, { member: true });
      await send("/in");
      expect(events.of("update.stop")).toMatchObject([{ outcome: "halted", haltedBy: "macro:member" }]);
    });

    it("names the handler for an inline query's result", async () => {
      const { bot, send } = await start();
      bot.inlineQuery(/cat/, fail, { onResult: done });
      expect(await send(chosen)).toEqual(["handler chosenInlineResult:/cat/", "handled"]);
    });

    it("lets named() override every name", async () => {
      const { bot, send } = await start();
      bot.use(named("a", auth)).derive(named("b", loadUser));
      bot.extend(named("c", composer().use(auth))).command("start", named("d", done));
      expect(await send("/start")).toEqual(["a", "b", "c", "auth", "handler d", "handled"]);
    });

    it("keeps a user's text out of the name of a handler that an update registers", async () => {
      const { bot, send } = await start();
      bot.command("learn", (context) => bot.hears(context.args, done));
      await send("/learn secret");
      expect(await send("secret")).toEqual(["handler hears:done", "handled"]);
    });

    it("goes on observing after GramIO refuses a registration", async () => {
      const { bot, send } = await start();
      expect(() => bot.command("/start", done)).toThrow("Do not use / in command name");
      bot.command("start", done);
      expect(await send("/start")).toEqual(["handler command:start", "handled"]);
    });
  });

  describe("middleware", () => {
    it("shows use and derive, and neither decorate nor a derive for another kind", async () => {
      const { bot, send } = await start();
      bot.use((_, next) => next());
      bot.decorate("db", {}).derive(loadUser);
      bot.derive("callback_query", fail).derive(["poll", "message"], () => ({}));
      expect(await send("hi")).toEqual([here(), "derive:loadUser", here("derive:"), "unhandled"]);
    });

    it("blames a derive that throws", async () => {
      const { bot, send, events } = await start();
      bot.onError(done).use(auth).derive(fail);
      expect(await send("hi")).toEqual(["auth", "derive:fail", "error"]);
      expect(events.all.filter((event) => event.culprit)).toMatchObject([{ middleware: "derive:fail" }]);
    });

    it("names the code of an installed plugin after the plugin", async () => {
      const { bot, send, warnings } = await start();
      const session = installPackage(`module.exports = (plugin) =>
        plugin.use((_, next) => next()).derive("message", () => ({})).on("message", (_, next) => next());`);
      bot.extend(session(prepare(new Plugin("session"))));
      expect(await send("hi")).toEqual(["session", "derive:session", "session#2", "unhandled"]);
      expect(warnings()).toEqual([]);
    });

    it("sees into a plugin's groups, and a plugin that is loaded lazily", async () => {
      const { bot, send } = await start();
      bot.extend(Promise.resolve(new Plugin("late").group((bot) => bot.command("start", done))));
      await bot.init();
      expect(await send("/start")).toEqual(["handler command:start", "handled"]);
    });
  });

  describe("composers", () => {
    const byText = (context) => context.text;
    const pick = () => done;

    it.each([
      ["a gate", (c) => c.guard(isBanned).use(fail), ["guard:isBanned", "halted"]],
      [
        "a guard",
        (c) => c.guard(isBanned, fail).guard(isAdmin, auth, done),
        ["auth", "handler guard:isAdmin"],
      ],
      ["a branch", (c) => c.branch(isAdmin, done, fail), ["handler branch:isAdmin"]],
      ["the other branch", (c) => c.branch(isBanned, fail, done), ["handler branch:!isBanned"]],
      ["a fixed branch", (c) => c.branch(false, fail, auth).branch(false, fail), ["auth", "unhandled"]],
      ["a route", (c) => c.route(byText, { hi: [auth, done], yo: fail }), ["auth", "handler route:hi"]],
      ["a fallback", (c) => c.route(byText, { yo: fail }, done), ["handler route:otherwise"]],
      [
        "a routed composer",
        (c) => c.route(byText, { hi: composer().hears("hi", done) }),
        ["handler hears:hi"],
      ],
      ["a built route", (c) => c.route(byText, (r) => r.on("hi", auth, done)), ["auth", "handler route:hi"]],
      ["a route's composer", (c) => c.route(byText, (r) => r.on("hi").use(auth)), ["auth", "unhandled"]],
      ["a built fallback", (c) => c.route(byText, (r) => r.otherwise(done)), ["handler route:otherwise"]],
      ["tap and fork", (c) => c.tap(done).fork(loadUser), ["done", "loadUser", "unhandled"]],
      ["lazy", (c) => c.lazy(pick), ["lazy:pick"]],
      [
        "a group",
        (c) => c.group((g) => g.use(auth).derive(loadUser)),
        ["auth", "derive:loadUser", "unhandled"],
      ],
      ["when", (c) => c.when(false, fail).when(true, (w) => w.hears("hi", done)), ["handler hears:hi"]],
      ["a nested composer", (c) => c.extend(composer().hears("hi", done)), ["handler hears:hi"]],
    ])("shows %s", async (_, fill, steps) => {
      const { bot, send, warnings } = await start();
      bot.extend(fill(composer()).as("scoped"));
      const outcome = /halted|unhandled/.test(steps.at(-1)) ? [] : ["handled"];
      expect(await send("hi")).toEqual([...steps, ...outcome]);
      expect(warnings()).toEqual([]);
    });

    it("serves two bots with one composer", async () => {
      const feature = composer().use(auth).command("ban", done);
      for (const { bot, send } of [await start(), await start()]) {
        bot.extend(feature);
        expect(await send("/ban")).toEqual(["auth", "handler command:ban", "handled"]);
      }
    });

    it("leaves what GramIO reads from its chain as it was", async () => {
      const { bot } = await start();
      bot.use(auth).derive("chat_member", loadUser).reaction("👍", done);
      const { composer: chain } = bot.updates;
      expect(chain.inspect().map(({ type, name }) => [type, name])).toEqual([
        ["decorate", undefined],
        ["use", "auth"],
        ["derive", "chat_member:loadUser"],
        ["on", "message_reaction"],
      ]);
      expect([...gramio.buildAllowedUpdates(bot)]).toEqual(["chat_member", "message_reaction"]);
      expect(Object.keys(chain)).toEqual(["~"]);
    });
  });
}
