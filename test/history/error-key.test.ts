import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { Bot } from "grammy";
import { instrument, subscribe } from "gramscope";
import { telegramError, updates } from "gramscope/testing";
import { describe, expect, onTestFinished, test } from "vitest";
import { gistOf, keyOf } from "../../src/history/error-key.js";
import { Recorder } from "../../src/history/recorder.js";
import { MemoryStore } from "../../src/history/stores/memory/index.js";
import { root, run } from "../support/child.js";
import { fakeTelegram } from "../support/telegram.js";

let made = 0;

/** Gives a grammY bot each of `texts`, and returns its error groups. */
async function groupsOf(setUp, texts, prepare = (_telegram) => {}) {
  const telegram = await fakeTelegram();
  prepare(telegram);
  const name = `keys-${++made}`;
  const bot = instrument(new Bot(telegram.token, { client: { apiRoot: telegram.apiRoot } }), { name });
  const recorder = new Recorder(new MemoryStore({ maxBytes: 20_000_000, slowAfter: 1000 }), {
    onError: expect.fail,
  });
  onTestFinished(subscribe(recorder.subscriber, { bot: name }));
  setUp(bot);
  await bot.init();
  for (const [update_id, text] of texts.entries())
    await bot.handleUpdate({ ...updates.text(text), update_id }).catch(() => {});
  return recorder.query("groups", {});
}

const counts = (groups) => groups.map(({ count }) => count);

function refuse(message) {
  throw new Error(message);
}

test("one helper that fails in two handlers is one group, which lists both", async () => {
  const groups = await groupsOf(
    (bot) => {
      bot.command("a", () => refuse("no"));
      bot.command("b", () => refuse("no"));
    },
    ["/a", "/b", "/b"],
  );
  expect(groups).toMatchObject([
    {
      handlers: [
        { name: "command:b", count: 2 },
        { name: "command:a", count: 1 },
      ],
      error: { site: { function: "refuse", file: "test/history/error-key.test.ts" } },
    },
  ]);
});

test("one mistake in two nameless handlers is two groups", async () => {
  const groups = await groupsOf(
    (bot) => {
      bot.command("a", (ctx) => ctx.nothing.first);
      bot.command("b", (ctx) => ctx.nothing.second);
    },
    ["/a", "/b", "/b"],
  );
  expect(counts(groups)).toEqual([1, 2]);
});

test.each([
  ["errors", refuse],
  ["strings", (text) => Promise.reject(text)],
])("two messages from one place are two groups, as %s", async (_, fail) => {
  const texts = [...Array(6).fill("address is missing"), "basket is missing"];
  expect(counts(await groupsOf((bot) => bot.on("message", (ctx) => fail(ctx.msg.text)), texts))).toEqual([
    6, 1,
  ]);
});

test("numbers make no groups, and a user's words make at most six", async () => {
  const setUp = (bot) => bot.on("message", (ctx) => refuse(`order ${ctx.msg.text} not found`));
  const numbers = Array.from({ length: 5000 }, (_, index) => String(index * 7919));
  expect(counts(await groupsOf(setUp, numbers))).toEqual([5000]);
  const words = numbers.slice(0, 200).map((number) => number.replace(/\d/g, (digit) => "abcdefghij"[digit]));
  expect(counts(await groupsOf(setUp, words))).toEqual([1, 1, 1, 1, 1, 195]);
});

describe("behind a middleware", () => {
  const innocent = async (_ctx, next) => {
    await next();
  };

  test("a refusal is one group for its method and reason, placed where each handler was registered", async () => {
    const groups = await groupsOf(
      (bot) => {
        bot.use(innocent);
        bot.command("a", (ctx) => ctx.reply("a"));
        bot.command("b", (ctx) => ctx.reply("b"));
        bot.command("c", async (ctx) => void (await ctx.reply("c")));
        bot.command("d", (ctx) => ctx.replyWithDice("🎲"));
      },
      ["/a", "/b", "/c", "/a", "/d"],
      (telegram) => {
        for (const method of ["sendMessage", "sendDice"])
          telegram.stub(method, telegramError(400, "Bad Request: message is too long"));
      },
    );
    expect(counts(groups)).toEqual([4, 1]);
    const lines = Object.fromEntries(groups[0].handlers.map(({ name, site }) => [name, site.line]));
    const first = lines["command:a"];
    expect(lines).toEqual({ "command:a": first, "command:b": first + 1, "command:c": first + 2 });
  });

  test.each([
    ["named", (bot) => bot.use(innocent)],
    ["nameless", (bot) => bot.use(async (_ctx, next) => void (await next()))],
  ])("a library's error in a returned promise is not put down to it, if it is %s", async (_, use) => {
    const { readFile } = await import("node:fs/promises");
    const groups = await groupsOf(
      (bot) => {
        use(bot);
        bot.command("a", function load() {
          return readFile(join(root, "no such file"));
        });
      },
      ["/a"],
    );
    expect(groups).toMatchObject([{ error: { site: { function: "load" } } }]);
  });
});

describe("across deployments", () => {
  const MAIN = `
    import { Bot } from "grammy";
    import { instrument } from "gramscope";
    import { serveInspector } from "gramscope/inspector";
    import { a } from "./a/index.mjs";
    import { b } from "./b/index.mjs";
    const inspector = await serveInspector({ port: 0, quiet: true });
    const bot = instrument(new Bot("1:x", { botInfo: { id: 1, username: "b" }, client: { apiRoot: "http://127.0.0.1:9" } }));
    bot.hears("a", a);
    bot.hears("b", b);
    bot.hears("c", () => null.c);
    bot.use(() => null.d);
    for (const text of "abcd") await bot.handleUpdate({ update_id: 1, message: { text, chat: { id: 1 } } }).catch(() => {});
    const { origin, hash } = new URL(inspector.url);
    const headers = { "x-gramscope-token": hash.slice("#token=".length) };
    const groups = await (await fetch(origin + "/?api=errors", { headers })).json();
    console.log(JSON.stringify(groups.map(({ id }) => id)));`;

  async function idsIn(comment) {
    const folder = mkdtempSync(join(tmpdir(), "gramscope-keys-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const files = {
      "package.json": "{}",
      "main.mjs": comment + MAIN,
      "a/index.mjs": `${comment}export function a(ctx) { ctx.nothing.x; }`,
      "b/index.mjs": `${comment}export const b = (ctx) => ctx.nothing.y;`,
      "node_modules/.keep": "",
    };
    for (const [file, text] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, file)), { recursive: true });
      writeFileSync(join(folder, file), text);
    }
    symlinkSync(root, join(folder, "node_modules/gramscope"));
    symlinkSync(join(root, "node_modules/grammy"), join(folder, "node_modules/grammy"));
    return JSON.parse(await run(process.execPath, [join(folder, "main.mjs")]));
  }

  test("a group keeps its id when lines are added and the app moves, and files of one name stay apart", async () => {
    const [before, after] = await Promise.all([idsIn(""), idsIn("// A comment\n")]);
    expect(new Set(before).size).toBe(4);
    expect(after).toEqual(before);
  });
});

test.each([
  ["order 8731 not found", "order # not found"],
  ["no tea called \"green 'n' mint\"", "no tea called #"],
  ["can't find 'x', and it isn't «там»", "can't find #, and it isn't #"],
  ["user 550e8400-e29b-41d4 of ann@example.org at https://example.org/a", "user # of # at #"],
  ["ids 1, 2, 3 are taken", "ids # are taken"],
  ['a cut "quote', "a cut #"],
])("the gist of %s", (message, gist) => {
  expect(gistOf(message)).toBe(gist);
});

test("a key stays as it is, since it is stored", () => {
  expect(
    keyOf("shop", ["TypeError", undefined, "src/bot.ts", "refund"], "order 7 not found"),
  ).toMatchInlineSnapshot(`
    {
      "message": "93c6d6a3eb14ad64",
      "place": "dd69bffe7bc8db35",
      "version": 1,
    }
  `);
});
