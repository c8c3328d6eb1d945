import type { Entry, ErrorRecord, Span, UpdateEntry } from "../../../src/history/entry.js";
import { keyOf } from "../../../src/history/error-key.js";
import { hasFailed } from "../../../src/history/failure.js";
import { emptyTally, type Rollup, type Series, slotOf } from "../../../src/history/rollup.js";
import { firstIdAt } from "../../../src/history/stamp.js";
import type { GroupChange, Store } from "../../../src/history/store.js";
import { openStore } from "../../../src/history/stores/sqlite/index.js";
import { addTiming } from "../../../src/history/timings.js";

// A made-up week of a shop's bot, written through the real store. Each run of it tells the same story.

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const BOT = "shop";
const STAFF_CHAT = -1001400000001;
const NAMES = ["Ada", "Bo", "Chen", "Dara", "Emil", "Farah", "Goran", "Hana"];

/** She was ignored yesterday, and her payment failed. */
export const UNLUCKY_USER = 700000123;

/** An error of 1.4.0 is resolved, stays away in 1.5.0, and is back in 1.6.0, which also crashes. Times are days ago. */
const RUNS = [
  { release: "1.4.0", from: 6.9, to: 5, end: "stopped", failing: 0.15 },
  { release: "1.5.0", from: 5, to: 2, end: "vanished", failing: 0 },
  { release: "1.6.0", from: 2, to: 0.6, end: "crashed", failing: 0.6 },
  { release: "1.6.0", from: 0.6, to: 0.05, end: "stopped", failing: 0.6 },
  { release: "1.6.1", from: 0.05, to: 0.001, end: "stopped", failing: 0 },
] as const;

interface Act {
  readonly handler?: string;
  readonly says: string;
  readonly reply?: string;
  readonly error?: ErrorRecord;
  readonly more?: Partial<UpdateEntry>;
}

const command = (name: string, reply: string): Act => ({
  handler: `command:${name}`,
  says: `/${name}`,
  reply,
});
const ORDER = command("order", "Your tea is on its way.");
const ACTS = [
  command("start", "Welcome! Try /menu."),
  command("menu", "Sencha, oolong or mint?"),
  ORDER,
  command("status", "The courier is 5 minutes away."),
];

function errorOf(
  errorType: string,
  errorMessage: string,
  name: string,
  file: string,
  line: number,
): ErrorRecord {
  const frames = [
    { text: `at ${name} (/srv/shop/${file}:${line}:11)`, own: true },
    { text: "at async Bot.handleUpdate (/srv/shop/node_modules/grammy/out/bot.js:240:13)", own: false },
  ];
  const key = keyOf(BOT, [errorType, file, name], errorMessage);
  return {
    errorType,
    errorMessage,
    key,
    site: { function: name, file, line },
    chain: [{ type: errorType, message: errorMessage, frames }],
  };
}

const NO_ADDRESS = errorOf(
  "TypeError",
  "Cannot read properties of undefined (reading 'street')",
  "placeOrder",
  "src/orders.ts",
  42,
);
const NO_CREDIT = errorOf("Error", "wallet 8731 is locked", "creditWallet", "src/payments.ts", 17);
const CRASH = errorOf("RangeError", "Invalid time value", "remindCouriers", "src/reminders.ts", 9);

/** Fills the folder at `path` with the seven days before `now`. */
export async function writeWeek(path: string, now = Date.now()): Promise<void> {
  const store = openStore({ path, mode: "record" });
  // A write in progress does not keep the process alive.
  const alive = setInterval(() => {}, 1000);
  const random = seeded();
  const ago = (days: number): number => Math.round(now - days * DAY);
  try {
    for (const [index, { release, from, to, end, failing }] of RUNS.entries()) {
      const run = new Run(`demo0${index}`, release, random);
      run.start(ago(from) + 5000, 4100 + index);
      for (let time = ago(from) + MINUTE; time < ago(to) - MINUTE; time += pauseAt(time, random)) {
        // The crowd grows through the week.
        const user = 700000200 + Math.floor(random() ** 2 * (30 + 12 * (7 - (now - time) / DAY)));
        const act = ACTS[Math.floor(random() * ACTS.length)] ?? ORDER;
        run.update(time, user, act === ORDER && random() < failing ? { ...act, error: NO_ADDRESS } : act);
      }
      tellUnluckyStory(run, index, ago);
      run.end(ago(to), end);
      const [change] = await run.write(store);
      if (index === 0 && change) {
        run.add(ago(to) + 1000, { kind: "verdict", group: change.after.id, state: "resolved" });
        await run.write(store);
      }
    }
  } finally {
    await store.close();
    clearInterval(alive);
  }
}

function tellUnluckyStory(run: Run, index: number, ago: (days: number) => number): void {
  if (index === 1) {
    run.update(ago(3), UNLUCKY_USER, command("start", "Welcome! Try /menu."));
    run.update(ago(3) + MINUTE, UNLUCKY_USER, ORDER);
    run.update(
      ago(3) + HOUR,
      700000001,
      {
        ...command("dispatch", "Your courier has left."),
        more: { chatId: STAFF_CHAT, chatType: "supergroup" },
      },
      UNLUCKY_USER,
    );
    run.add(ago(2.5), { kind: "block", userId: 700000002, blocked: true });
  }
  if (index === 2) {
    run.update(ago(1), UNLUCKY_USER, { says: "Where is my tea?" });
    const payment = { state: "failed", currency: "XTR", amount: 250, chargeId: "stx-made-up-1" } as const;
    const handler = "on:message:successful_payment";
    const more = { messageKind: "successful_payment", payment };
    const { id, time, updateId } = run.update(ago(0.9), UNLUCKY_USER, {
      handler,
      says: "",
      error: NO_CREDIT,
      more,
    });
    run.add(time + 50, {
      kind: "payment",
      ...payment,
      userId: UNLUCKY_USER,
      updateId,
      handler,
      error: NO_CREDIT,
      update: id,
    });
  }
  if (index === 3) run.update(ago(0.3), UNLUCKY_USER, command("status", "The courier is 5 minutes away."));
}

type Unstamped<Of = Entry> = Of extends Entry
  ? Omit<Of, "id" | "time" | "bot" | "instance" | "release">
  : never;

/** The entries and roll-ups of one process. */
class Run {
  readonly #entries: Entry[] = [];
  readonly #rollups: Rollup[] = [];
  readonly #instance: string;
  readonly #release: string;
  readonly #random: () => number;
  #made = 0;

  constructor(instance: string, release: string, random: () => number) {
    this.#instance = instance;
    this.#release = release;
    this.#random = random;
  }

  add(time: number, fields: Unstamped, id = this.#idAt(time)): void {
    this.#entries.push({
      id,
      time,
      bot: BOT,
      instance: this.#instance,
      release: this.#release,
      ...fields,
    } as Entry);
  }

  start(time: number, pid: number): void {
    this.add(time, {
      kind: "life",
      step: "start",
      pid,
      host: "made-up",
      releaseKind: "exact",
      framework: "grammy",
    });
    this.add(time + 300, {
      kind: "life",
      step: "health",
      state: "ready",
      username: "made_up_shop_bot",
      method: "polling",
    });
    this.add(time + 400, { kind: "life", step: "receiving", receiving: true });
  }

  end(time: number, end: "stopped" | "vanished" | "crashed"): void {
    const losses = { updates: [], interrupted: 0 };
    if (end === "stopped") this.add(time, { kind: "life", step: "exit", code: 0, ...losses });
    if (end === "vanished") this.add(time, { kind: "life", step: "vanished", ...losses });
    if (end !== "crashed") return;
    const more = { outcome: "interrupted" } as const;
    const { id, userId, updateId } = this.update(time - 900, 700000201, {
      handler: "command:order",
      says: "/order",
      more,
    });
    this.add(time - 20, { kind: "failure", source: "crash", error: CRASH });
    this.add(time - 10, { kind: "life", step: "crash", error: CRASH });
    const updates = [{ id, bot: BOT, userId, updateId, type: "message", step: "command:order" }];
    this.add(time, { kind: "life", step: "exit", code: 1, crashed: true, updates, interrupted: 1 });
  }

  /** The reply goes to `recipient`, if that is not the user. */
  update(
    time: number,
    userId: number,
    { handler, says, reply, error, more }: Act,
    recipient = userId,
  ): UpdateEntry {
    const id = this.#idAt(time);
    const [own, call] = [4 + 30 * this.#random() ** 3, 45 + 260 * this.#random() ** 4];
    const replies = reply !== undefined && error === undefined;
    const duration = own + (replies ? call : 0);
    const about = {
      updateId: Math.floor(time / 1000),
      type: "message",
      chatId: more?.chatId ?? userId,
      userId,
    };
    const from = { id: userId, is_bot: false, first_name: NAMES[userId % NAMES.length] };
    const body = more?.payment
      ? { successful_payment: { currency: "XTR", total_amount: more.payment.amount } }
      : { text: says };
    const message = { message_id: 1, date: about.updateId, chat: { id: about.chatId }, from, ...body };
    const spans: Span[] = [];
    if (handler)
      spans.push({
        id: 1,
        kind: "handler",
        name: handler,
        offset: 0,
        duration,
        selfDuration: duration,
        ...(error && { errorType: error.errorType, culprit: true }),
      });
    if (replies)
      spans.push({
        id: 2,
        parent: 1,
        kind: "request",
        name: "sendMessage",
        offset: own,
        duration: call,
        chatId: recipient,
        payload: JSON.stringify({ chat_id: recipient, text: reply }),
      });

    if (error)
      this.add(time + 1, { kind: "failure", source: "handler", step: handler, error, update: id, ...about });
    this.add(
      time,
      {
        kind: "update",
        ...about,
        ...{
          framework: "grammy",
          via: "polling",
          chatType: "private",
          messageKind: "text",
          duplicate: false,
        },
        command: /^\/(\w+)/.exec(says)?.[1],
        outcome: error ? "error" : handler ? "handled" : "unhandled",
        ...{ handler, duration, spans, omitted: 0, calls: Number(replies), failedCalls: 0 },
        firstReply: replies && recipient === userId ? duration : undefined,
        errors: error ? [`${error.errorType}: ${error.errorMessage}`] : [],
        content: JSON.stringify({ update_id: about.updateId, message }),
        ...more,
      },
      id,
    );
    const entry = this.#entries.at(-1) as UpdateEntry;
    this.#count(time, "type", "message", {});
    // The store counts an interrupted one itself.
    if (entry.outcome !== "interrupted")
      this.#count(time, "update", "", { failures: Number(hasFailed(entry)) }, entry.firstReply);
    if (handler)
      this.#count(
        time,
        "handler",
        handler,
        { failures: error ? 1 : 0, telegramTime: duration - own },
        duration,
      );
    if (replies) this.#count(time, "request", "sendMessage", { inUpdates: 1 }, call);
    return entry;
  }

  write(store: Store): Promise<GroupChange[]> {
    return store.append({ entries: this.#entries.splice(0), rollups: this.#rollups.splice(0) });
  }

  #idAt(time: number): string {
    return `${firstIdAt(time)}${(this.#made++).toString(36).padStart(3, "0")}${this.#instance}`;
  }

  #count(time: number, series: Series, name: string, counts: Record<string, number>, timing?: number): void {
    const rollup = {
      ...emptyTally(),
      time: slotOf(time),
      first: time,
      last: time,
      bot: BOT,
      release: this.#release,
      series,
      name,
      counts: { count: 1, ...counts },
    };
    if (timing !== undefined) addTiming(rollup.timings, timing);
    this.#rollups.push(rollup);
  }
}

/** Afternoons are busy, and nights are quiet. */
function pauseAt(time: number, random: () => number): number {
  const busy = 1.25 - Math.cos((((time % DAY) - 3 * HOUR) / DAY) * 2 * Math.PI);
  return Math.round(((1 + 14 * random()) * MINUTE) / busy);
}

function seeded(): () => number {
  let state = 20_261_224;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}
