import { Api, Bot, Context } from "grammy";
import { instrument } from "gramscope";
import { updates } from "gramscope/testing";
import { expect, test, vi } from "vitest";
import { fakeTelegram, recorded } from "../../support/telegram.js";
import { sends } from "./support.js";

/** A bot whose contexts get the client that `choose` makes of grammY's own. */
async function botWith(choose) {
  const telegram = await fakeTelegram();
  const events = recorded(telegram);
  class ContextConstructor extends Context {
    constructor(update, api, me) {
      super(update, choose(api, bot), me);
    }
  }
  const options = { botInfo: telegram.me, client: { apiRoot: telegram.apiRoot }, ContextConstructor };
  const bot = instrument(new Bot(telegram.token, options));
  const contexts = [];
  bot.use((context) => void contexts.push(context));
  async function handle() {
    await bot.handleUpdate(updates.text("hi"));
    return contexts.at(-1);
  }
  return { events, handle };
}

const once = (make) => {
  let made;
  return (...args) => (made ??= make(...args));
};

test.each([
  ["bot.api", (_, bot) => bot.api, 1],
  ["the first update's client", once((api) => api), 1],
  ["one client of its own", once((api) => new Api(api.token, api.options)), 0],
])("a context with %s gains no layer with each update", async (_, choose, observed) => {
  const { events, handle } = await botWith(choose);
  const { api } = await handle();
  const members = () => [api.options, api.raw, api.config.use, api.config.installedTransformers];
  const before = members();
  const context = await handle();
  expect(members().map((member, index) => member === before[index])).not.toContain(false);
  expect(api.config.installedTransformers()).toEqual([]);
  expect(await context.reply("hello")).toMatchObject({ text: "hello" });
  expect(sends(events)).toHaveLength(observed);
});

test.each([
  ["a frozen client", (api) => Object.freeze(api)],
  ["a client that is frozen all through", (api) => Object.freeze(api.config) && Object.freeze(api)],
])("a context with %s works, and its calls are seen", async (_, choose) => {
  const { events, handle } = await botWith(choose);
  const context = await handle();
  await context.reply("hello");
  expect(sends(events)).toMatchObject([{ ok: true, updateId: context.update.update_id }]);
});

test("a mock is neither changed nor called", async () => {
  const installedTransformers = vi.fn();
  const mock = { config: { installedTransformers } };
  const { handle } = await botWith(() => mock);
  expect((await handle()).api).toStrictEqual({ config: { installedTransformers } });
  expect(Object.getOwnPropertyNames(mock)).toEqual(["config"]);
  expect(installedTransformers).not.toHaveBeenCalled();
});

test.each([undefined, null])("a context whose client is %s is handled", async (missing) => {
  const { events, handle } = await botWith(() => missing);
  expect((await handle()).api).toBe(missing);
  expect(events.of("update.stop")).toHaveLength(1);
});
