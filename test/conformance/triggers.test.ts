import { instrument, named } from "gramscope";
import { updates } from "gramscope/testing";
import { describe, expect, test } from "vitest";
import { loadFramework } from "./driver.js";
import { drivers, eachDriver, setUp } from "./harness.js";

// What adapters tell the checks of each handler's trigger.

const done = () => {};
const pass = (_, next) => next?.();

function pollFor({ framework }, { native }, kinds) {
  if (framework === "grammy") return native.start({ allowed_updates: kinds });
  if (framework === "telegraf") return native.launch({ allowedUpdates: kinds });
  if (framework === "gramio") return native.start({ allowedUpdates: kinds });
  if (native.api) return native.startPolling(undefined, { allowedUpdates: kinds });
  // The constructor of 1.x has copied the options by now.
  (native._polling?.params ?? native.options.polling.params).allowed_updates = JSON.stringify(kinds);
  return native.startPolling();
}

/** The warnings of a bot that `build` fills and that polls for `kinds`. */
async function warningsWhenPolling(driver, kinds, build) {
  const { events, bot, poll } = await setUp(driver);
  build(bot.native, bot);
  bot.poll = () => pollFor(driver, bot, kinds);
  await poll();
  return events.of("warning");
}

/** The warnings of a bot that `build` fills, once it is a member of a group. */
async function warningsInGroup(driver, build, { privacy = true, status = "member" } = {}) {
  const { telegram, events, bot } = await setUp(driver);
  const me = { ...telegram.me, can_read_all_group_messages: !privacy };
  telegram.stub("getMe", me);
  build(bot.native, bot);
  if (!driver.can.username) await (bot.native.api ?? bot.native).getMe();
  await bot.handle({
    update_id: updates.text("").update_id,
    my_chat_member: {
      chat: { id: -100, type: "supergroup", title: "Shoppers" },
      from: { id: 7, is_bot: false, first_name: "Ada" },
      date: Math.floor(Date.now() / 1000),
      old_chat_member: { status: "left", user: me },
      new_chat_member: { status, user: me },
    },
  });
  return events.of("warning");
}

const notRequested = (handler, kind) => [
  {
    code: "kind_not_requested",
    message: expect.stringMatching(`"${handler}" at .+:\\d+\\)? waits for ${kind} updates`),
  },
];
const privacyMode = (handler) => [
  { code: "privacy_mode", level: "info", message: expect.stringContaining(`"${handler}"`) },
];

eachDriver((driver) => {
  test("a handler of a kind that the default list leaves out is named", async () => {
    const build = (bot) => bot.on("message_reaction", named("thank", done));
    expect(await warningsWhenPolling(driver, [], build)).toMatchObject(
      notRequested("thank", "message_reaction"),
    );
  });

  test("so is one of a kind that the bot's own list leaves out", async () => {
    expect(await warningsWhenPolling(driver, ["message"], (_, bot) => bot.onButton(done))).toMatchObject(
      notRequested(driver.names.button, "callback_query"),
    );
  });

  test("a bot that asks for all that it names is quiet, whatever else its shortcuts match", async () => {
    const build = (native, bot) => {
      bot.use?.(pass);
      bot.command("start", done);
      bot.hears(/^hi/, done);
      native.on("message_reaction", done);
    };
    expect(await warningsWhenPolling(driver, ["message", "message_reaction"], build)).toEqual([]);
  });

  test("a text handler in a group with privacy mode on is named", async () => {
    expect(await warningsInGroup(driver, (_, bot) => bot.hears(/^hi/, done))).toMatchObject(
      privacyMode(driver.names.hi),
    );
  });

  test("so is a handler of every message", async () => {
    expect(await warningsInGroup(driver, (bot) => bot.on("message", done))).toMatchObject(
      privacyMode("on:message"),
    );
  });

  test.each([
    ["privacy mode is off", { privacy: false }],
    ["the bot is an administrator", { status: "administrator" }],
  ])("a text handler is quiet where %s", async (_, group) => {
    expect(await warningsInGroup(driver, (_, bot) => bot.hears(/^hi/, done), group)).toEqual([]);
  });

  test("commands, patterns for commands, buttons and middleware are quiet in a group", async () => {
    const build = (_, bot) => {
      bot.use?.(pass);
      bot.command("start", done);
      bot.hears(/^\/(?:buy|sell) (.+)/, done);
      bot.hears(/\/help/, done);
      bot.onButton(done);
    };
    expect(await warningsInGroup(driver, build)).toEqual([]);
  });
});

const driverOf = (title) => drivers.find((driver) => driver.title === title);
const grammy = loadFramework("grammy");
const telegraf = loadFramework("telegraf");
const { message } = loadFramework("telegraf/filters");
const gramio = loadFramework("gramio");

const onJoin = (composer) => composer.on("chat_member", done) && composer;
const stageOf = (scene) => new telegraf.Scenes.Stage([scene]);

/** For each framework: the ways to install a handler of `chat_member`, to wait for text, and to do neither. */
const SHAPES = {
  grammY: {
    joins: {
      "a composer": (bot) => bot.use(onJoin(instrument(new grammy.Composer()))),
      "a composer's chain": (bot) => bot.use(onJoin(instrument(new grammy.Composer())).middleware()),
      "a composer that is filled later": (bot) => {
        const composer = new grammy.Composer();
        bot.errorBoundary(done).use(composer);
        onJoin(composer);
      },
      "a chained filter": (bot) => onJoin(bot.filter(Boolean)),
      "a route": (bot) => bot.route(() => "a", { a: onJoin(instrument(new grammy.Composer())) }),
    },
    texts: [
      ["on::text", (bot) => bot.on(":text", done)],
      ["on:message:text", (bot) => bot.chatType("supergroup").on("message:text", pass, done)],
    ],
    quiet(bot) {
      onJoin(instrument(new grammy.Composer()));
      bot.chatType("private").on(":text", done);
      bot.on("message").command("start", done);
      bot.on("message").filter(Boolean, done);
      bot.on(["edit:text", "msg:photo", "::url"], done);
    },
  },
  Telegraf: {
    joins: {
      "a composer": (bot) => bot.use(onJoin(new telegraf.Composer())),
      "a composer's chain": (bot) => bot.use(onJoin(new telegraf.Composer()).middleware()),
      "a composer's constructor": (bot) =>
        bot.use(new telegraf.Composer(telegraf.Composer.on("chat_member", done))),
      "a router": (bot) => bot.use(new telegraf.Router(() => null).on("a", onJoin(new telegraf.Composer()))),
      "a scene": (bot) => bot.use(stageOf(onJoin(new telegraf.Scenes.BaseScene("cart")))),
      "a stage's chain": (bot) =>
        bot.use(stageOf(onJoin(new telegraf.Scenes.BaseScene("cart"))).middleware()),
      "a wizard's step": (bot) =>
        bot.use(stageOf(new telegraf.Scenes.WizardScene("signup", done, onJoin(new telegraf.Composer())))),
    },
    texts: [
      ["on:message:text", (bot) => bot.on(message("text"), done)],
      [
        "scene:cart/on:text",
        (bot) => bot.use(stageOf(new telegraf.Scenes.BaseScene("cart").on("text", done))),
      ],
    ],
    quiet(bot) {
      onJoin(new telegraf.Composer());
      bot.use(telegraf.Composer.privateChat(telegraf.Composer.on("text", done)));
      bot.on(message("photo"), done).on("poll", done);
      bot.on(() => false, done);
    },
  },
  GramIO: {
    joins: {
      "a composer": (bot) => bot.extend(onJoin(instrument(new gramio.Composer()))),
      "a plugin": (bot) => bot.extend(onJoin(instrument(new gramio.Plugin("joins")))),
      "a conditional block": (bot) => bot.extend(instrument(new gramio.Composer()).when(true, onJoin)),
    },
    texts: [["hears:price", (bot) => bot.extend(instrument(new gramio.Plugin("faq")).hears("price", done))]],
    quiet(bot) {
      onJoin(instrument(new gramio.Composer()));
      bot.on("message", () => false, done).hears(() => false, done);
    },
  },
};

describe.each(Object.entries(SHAPES))("%s", (title, { joins, texts, quiet }) => {
  const driver = driverOf(title);

  test.each(Object.entries(joins))("a trigger in %s counts", async (_, build) => {
    expect(await warningsWhenPolling(driver, ["message"], build)).toMatchObject([
      {
        code: "kind_not_requested",
        message: expect.stringMatching(/on:chat_member" at .+ waits for chat_member/),
      },
    ]);
  });

  test.each(texts)("%s waits for plain text", async (handler, build) => {
    expect(await warningsInGroup(driver, build)).toMatchObject(privacyMode(handler));
  });

  test("predicates, shortcuts, private chats and what is not installed ask for no kind", async () => {
    expect(await warningsWhenPolling(driver, ["message"], quiet)).toEqual([]);
  });

  test("nor do they wait for text in a group", async () => {
    expect(await warningsInGroup(driver, quiet)).toEqual([]);
  });
});
