import { updates } from "gramscope/testing";
import { gate } from "../support/changes.js";
import { loadFramework } from "./driver.js";
import { driver } from "./drivers/grammy.js";
import { setUp } from "./harness.js";
import { GROUP } from "./scenarios.js";

const grammy = loadFramework("grammy");

/** A grammY bot with a session for each user, which is stored as JSON unless it is `inMemory`. */
export async function sessionBot({ inMemory = false, plugin = "session", before = undefined } = {}) {
  const stage = await setUp(driver);
  const initial = () => ({ count: 0, basket: [] });
  const stored = new Map();
  const memory = new grammy.MemorySessionStorage();
  memory.write("1001", initial());
  const json = {
    read: async (key) => (stored.has(key) ? JSON.parse(stored.get(key)) : initial()),
    write: async (key, value) => void stored.set(key, JSON.stringify(value)),
    delete: async (key) => void stored.delete(key),
  };
  const getSessionKey = (context) => String(context.from.id);
  if (before) stage.bot.use(before);
  stage.bot.use(grammy[plugin]({ initial, getSessionKey, storage: inMemory ? memory : json }));
  return { ...stage, stored };
}

/** Handles an update of each user at once. All get their session, and then each calls `change` on it. */
export async function overlapping({ bot }, change, { users = [1001, 1001, 1001] } = {}) {
  const allBegan = gate();
  let began = 0;
  bot.onMessage(async function addToBasket(context) {
    const session = await context.session;
    const turn = began++;
    if (began === users.length) allBegan.open();
    await allBegan.opened;
    change(session, turn);
  });
  await bot.native.init();
  await Promise.all(
    users.map((id, index) =>
      bot.handle({ ...updates.text("add", { ...GROUP, from: { id } }), update_id: index + 1 }),
    ),
  );
}
