import { randomInt } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { run } from "@grammyjs/runner";
import { faults, floodWait, startFakeTelegram, telegramError, updates } from "gramscope/testing";
import { createCinemaBot } from "./cinema.js";

type Sender = { from: { id: number; first_name: string } };

const NAMES = ["Ada", "Bo", "Chidi", "Dana", "Emre", "Farah", "Goran", "Hana", "Ivo", "Jun", "Kemal", "Lena"];

/** What people do, each with how often. */
const ACTIONS: [weight: number, act: (sender: Sender) => object][] = [
  [12, (sender) => updates.command("start", sender)],
  [24, (sender) => updates.command("films", sender)],
  [18, (sender) => updates.buttonPress(`book:${pick(["metropolis", "nosferatu", "general"])}`, sender)],
  [1, (sender) => updates.buttonPress("book:casablanca", sender)],
  [12, (sender) => updates.buttonPress("pay", sender)],
  [1, (sender) => updates.buttonPress("remind", sender)],
  [3, (sender) => updates.command("tickets", sender)],
  [10, (sender) => updates.inlineQuery(pick(["metro", "nos", "the gen"]), sender)],
  [10, (sender) => updates.text(pick(["When does it start?", "What time do you open?"]), sender)],
  [3, (sender) => updates.text(pick(["Thanks!", "Is there popcorn?"]), sender)],
  [3, (sender) => updates.text("Who is coming tonight?", { ...sender, chat: { type: "supergroup" } })],
];
const WEIGHTED = ACTIONS.flatMap(([weight, act]) => Array.from({ length: weight }, () => act));

/** Runs the cinema's bot on a fake Telegram of its own, with a crowd that writes to it until `signal` aborts. */
export async function playCrowd(signal: AbortSignal): Promise<void> {
  const telegram = await startFakeTelegram({ strict: true, me: { username: "cinema_bot" } });
  telegram.stub((_body, method) => faults.delay(latency(), method === "sendMessage" ? mishap() : undefined));
  const runner = run(createCinemaBot(telegram));
  telegram.beforeClose(async () => {
    await runner.stop();
    while (runner.size() > 0) await sleep(50);
  });
  try {
    // First, since its warning takes ten seconds to come.
    await telegram.pushUpdate(updates.buttonPress("remind"), { wait: false });
    while (!signal.aborted) {
      const person = randomInt(NAMES.length);
      const from = { id: 481_516_000 + person * 7919, first_name: NAMES[person] as string };
      await telegram.pushUpdate(pick(WEIGHTED)({ from }), { wait: false });
      await sleep(pause(), undefined, { signal }).catch(() => {});
    }
  } finally {
    await telegram.close();
  }
}

/** Now and then, Telegram refuses a message. */
function mishap() {
  const roll = randomInt(400);
  if (roll < 4) return floodWait(1);
  return roll === 4 ? telegramError(403, "Forbidden: bot was blocked by the user") : undefined;
}

/** People come in waves, from 4 to 16 times in half a minute. More would soon dwarf the week on a chart. */
function rush(): number {
  const seconds = performance.now() / 1000;
  return 10 + 4.5 * Math.sin(seconds / 27) + 1.5 * Math.sin(seconds / 8);
}

function pause(): number {
  return (30_000 / rush()) * (0.3 + 1.4 * Math.random());
}

/** Telegram answers more slowly in a rush. */
function latency(): number {
  return 20 + rush() * randomInt(4, 24);
}

function pick<Item>(items: Item[]): Item {
  return items[randomInt(items.length)] as Item;
}
