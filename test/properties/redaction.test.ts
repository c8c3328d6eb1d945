import fc from "fast-check";
import { instrument, redactError } from "gramscope";
import { faults, telegramError, updates } from "gramscope/testing";
import { expect, test } from "vitest";
import { SECRET, TOKEN } from "../core/support.js";
import { fakeTelegram } from "../support/telegram.js";
import { bareBot, everySubscriber, printed, SLOW, search, settled } from "./support.js";

const spellings = {
  plain: (text) => text,
  "in a URL": (text) => `https://api.telegram.org/bot${text}/getMe`,
  "percent-encoded": encodeURIComponent,
  "without its id": (text) => text.split(":")[1],
  "in upper case": (text) => text.toUpperCase(),
  hex: (text) => Buffer.from(text).toString("hex"),
  base64: btoa,
};

/** Twelve characters from each part of the secret half, in each spelling, so that a cut token is found too. */
const PIECES = Object.values(spellings).flatMap((spell) => {
  const secretHalf = spell(TOKEN).replace("/getMe", "").slice(-32).toLowerCase();
  return [0, 10, 20].map((start) => secretHalf.slice(start, start + 12));
});

function leaks(outputs) {
  return Object.entries(outputs).flatMap(([name, output]) => {
    const text = output.toLowerCase();
    return PIECES.filter((piece) => text.includes(piece)).map((piece) => `${piece} in ${name}`);
  });
}

// Some leads put the token across the place where a name, a message or a stack is cut.
const lead = fc.oneof(
  fc.string(),
  fc.constant(""),
  fc.tuple(fc.constantFrom(120, 4096, 16_384), fc.nat(60)).map(([limit, back]) => "x".repeat(limit - back)),
);
const text = fc
  .tuple(lead, fc.constantFrom(...Object.values(spellings)), fc.oneof(fc.constant(""), fc.string()))
  .map(([before, spell, after]) => before + spell(TOKEN) + after);

const key = fc.oneof(
  {
    weight: 8,
    arbitrary: fc.constantFrom(..."message stack name cause error errors code description method".split(" ")),
  },
  { weight: 1, arbitrary: text },
);

/** Recipes, because fast-check could not print or shrink the values themselves. */
const { recipe } = fc.letrec((tie) => ({
  recipe: fc.oneof(
    { maxDepth: 3, depthSize: "max" },
    { weight: 4, arbitrary: fc.record({ shape: fc.constant("string"), text }) },
    {
      weight: 1,
      arbitrary: fc.record({ shape: fc.constantFrom("symbol", "bytes", "url", "function", "traps"), text }),
    },
    {
      weight: 5,
      arbitrary: fc.record({
        shape: fc.constantFrom("error", "subclass", "aggregate", "wrapper", "object", "array", "map"),
        text,
        held: fc.constantFrom("values", "getters", "throwing getters", "cycles"),
        fields: fc.array(fc.tuple(key, tie("recipe")), { maxLength: 3 }),
      }),
    },
  ),
}));

function throwing(text) {
  return () => {
    throw new Error(text);
  };
}

const SHAPES = {
  string: (text) => text,
  symbol: (text) => Symbol(text),
  bytes: (text) => Buffer.from(text),
  url: (text) => new URL(`http://localhost/?${encodeURIComponent(text)}`),
  function: (text) => ({ [text]() {} })[text],
  traps: (text) => new Proxy({}, new Proxy({}, { get: () => throwing(text) })),
  error: (text) => new Error(text),
  subclass: (text) => new ({ [text]: class extends TypeError {} })[text](text),
  aggregate: (text, members) => new AggregateError(members, text),
  wrapper: (text, [error]) =>
    Object.assign(new Error(text), { name: "BotError", error, ctx: { api: { token: TOKEN } } }),
  object: (text) => ({ toString: () => text, toJSON: () => text }),
  array: (_, members) => members,
  map: (text, members) => new Map([[text, members]]),
};

function make({ shape, text, held, fields }) {
  if (fields === undefined) return SHAPES[shape](text);
  const members = fields.map(([, inner]) => make(inner));
  const made = SHAPES[shape](text, members);
  for (const [index, [key]] of fields.entries()) {
    const property = {
      values: { value: members[index] },
      getters: { get: () => members[index] },
      "throwing getters": { get: throwing(text) },
      cycles: { value: made },
    };
    Object.defineProperty(made, key, { ...property[held], enumerable: true, configurable: true });
  }
  return Object.freeze(made);
}

async function setUp() {
  const telegram = await fakeTelegram({ token: TOKEN });
  const heard = everySubscriber();

  /** Every output of an update whose handler does `work`. None may hold the token. */
  async function expectNoLeak(work) {
    const bot = instrument(bareBot(telegram));
    bot.use((_, next) => next());
    bot.on("message", work);
    const { result, events, reports, outputs } = await heard(() =>
      settled(() => bot.handleUpdate(updates.text("hi"))),
    );
    expect(events.of("subscriber.error")).toEqual([]);
    expect(reports).toHaveLength(1);
    // As in bot.catch: grammY's wrapper, which quotes the start of a thrown string.
    expect(leaks({ ...outputs, redactError: printed(redactError(result.error)) })).toEqual([]);
    return outputs;
  }
  return { telegram, expectNoLeak };
}

test("the search finds the token in each spelling", () => {
  for (const spell of Object.values(spellings)) expect(leaks({ text: spell(TOKEN) })).not.toEqual([]);
});

test("a token anywhere in a thrown value reaches no output", SLOW, async () => {
  const { expectNoLeak } = await setUp();
  await fc.assert(
    fc.asyncProperty(recipe, async (value) => void (await expectNoLeak(() => Promise.reject(make(value))))),
    search(300),
  );
});

test("a token in Telegram's answer reaches no output", SLOW, async () => {
  const { telegram, expectNoLeak } = await setUp();
  const reply = fc.oneof(
    fc.tuple(fc.constantFrom(400, 403, 502), text).map((refusal) => telegramError(...refusal)),
    text.map((page) => faults.nonJson(200, page)),
  );
  await fc.assert(
    fc.asyncProperty(reply, async (answer) => {
      telegram.stub("sendMessage", answer);
      await expectNoLeak((context) => context.reply("hello"));
    }),
    search(60),
  );
});

// A quadratic pass over a million characters would take hours, so no clock is needed.
test(
  "a text of a million characters, of any repeated pattern, goes through every subscriber",
  SLOW,
  async () => {
    const { expectNoLeak } = await setUp();
    const pieces = [
      "1",
      "12345:",
      "a",
      " ",
      "%25",
      '"',
      "\\",
      ": ",
      "(",
      "/",
      "\n",
      "\n    at ",
      "Bad Request: ",
    ];
    const unit = fc.array(fc.constantFrom(...pieces, SECRET.slice(0, 8)), { minLength: 1, maxLength: 3 });
    await fc.assert(
      fc.asyncProperty(
        unit,
        fc.constantFrom("message", "stack", "name", "description"),
        async (parts, field) => {
          const huge = `${parts.join("").repeat(1e6 / parts.join("").length)} ${TOKEN}`;
          const outputs = await expectNoLeak(() =>
            Promise.reject(Object.assign(new Error("huge"), { [field]: huge })),
          );
          for (const output of Object.values(outputs)) expect(output.length).toBeLessThan(300_000);
        },
      ),
      { ...search(35), endOnFailure: true, examples: pieces.map((piece) => [[piece], "message"]) },
    );
  },
);

test("an endless tree of causes is read a bounded number of times", SLOW, async () => {
  const { expectNoLeak } = await setUp();
  const links = fc.subarray(["cause", "error", "errors"], { minLength: 1 });
  await fc.assert(
    fc.asyncProperty(links, async (followed) => {
      let reads = 0;
      const members = new Proxy([], { get: (_, key) => (key === "length" ? 2 ** 31 : endless()) });
      const endless = () =>
        new Proxy(new AggregateError([], TOKEN), {
          get(error, key) {
            // The tree ends here, so that a walk with no bound fails the test and does not hang it.
            if (++reads > 100_000 || !followed.includes(key)) return error[key];
            return key === "errors" ? members : endless();
          },
        });
      await expectNoLeak(() => Promise.reject(endless()));
      expect(reads).toBeLessThan(10_000);
    }),
    search(20),
  );
});
