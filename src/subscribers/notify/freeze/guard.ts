import type { MessagePort } from "node:worker_threads";
import { type BoxContents, lastMove } from "../../../history/black-box/layout.js";
import type { Lookout } from "../../../history/black-box/watch.js";
import { requestSecretUrl } from "../../../util/host/http.js";
import { adoptNetworkDefaults } from "../../../util/host/http-sync.js";
import { asNumber, read } from "../../../util/values.js";
import { messageOf } from "../notice.js";
import { frozen } from "./describe.js";
import { FROZEN_AFTER, type Freeze, type GuardedBot, type Orders } from "./messages.js";

// This runs on the history's thread, which goes on while the bot's stands still.

const SEND_TIMEOUT = 10_000;
const FIRST_BACKOFF = 2000;
const LONGEST_BACKOFF = 60_000;
/** So many freezes of one step are told in a period while they last. Only the first has a sound. */
const TOLD_PER_PERIOD = 3;
const PERIOD = 3_600_000;
/** A freeze that lasts so long rings, however many came before it. */
const LASTING = 120_000;

/** Tells of each freeze while it lasts, by the orders that come through `port`, and reports it there. */
export function standGuard(port: MessagePort, lookout: Lookout): void {
  let orders: Orders | undefined;
  let alert: Alert | undefined;
  port.on("message", (latest: Orders) => {
    orders = latest;
  });
  const stop = lookout.onLook((stillFor) => {
    if (stillFor >= FROZEN_AFTER) {
      alert ??= orders && raise(orders, lookout, port);
      alert?.goOn(stillFor);
    } else {
      void alert?.end();
      alert = undefined;
    }
  });
  port.on("close", stop);
}

function raise(orders: Orders, lookout: Lookout, port: MessagePort): Alert | undefined {
  // A box that has been given up has no pulse either.
  const box = lookout.readBox();
  const [first] = orders.bots;
  if (box === undefined || first === undefined) return undefined;
  const freeze = freezeIn(box, orders.bots, first);
  const writer = orders.bots.find(({ bot }) => bot === freeze.bot) ?? first;
  return new Alert(freeze, orders, writer, lookout, port);
}

function freezeIn(box: BoxContents, bots: readonly GuardedBot[], first: GuardedBot): Freeze {
  const latest = box.updates.find(({ step }) => step?.outcome === undefined);
  // Another bot's update is none of this chat's business.
  const own = bots.some(({ bot }) => bot === latest?.update.bot) ? latest : undefined;
  return {
    bot: own?.update.bot ?? first.bot,
    lasted: FROZEN_AFTER,
    step: own?.step?.name,
    update: own?.update,
    // A pulse also writes steps, and both times are rounded.
    isBystander: own !== undefined && lastMove(own) <= (box.pulse?.time ?? 0) + 1,
    isRepeat: false,
    isTold: false,
    isOver: false,
  };
}

/** One freeze, from when it is found to its end. */
class Alert {
  readonly #orders: Orders;
  readonly #writer: GuardedBot;
  readonly #port: MessagePort;
  #freeze: Freeze;
  /** What is under way. Nothing else begins meanwhile. */
  #work: Promise<void> | undefined;
  /** How long the freeze must have lasted for the next message. */
  #dueAt = 0;
  #backoff = FIRST_BACKOFF;

  constructor(freeze: Freeze, orders: Orders, writer: GuardedBot, lookout: Lookout, port: MessagePort) {
    this.#freeze = freeze;
    this.#orders = orders;
    this.#writer = writer;
    this.#port = port;
    this.#report({});
    this.#begin(this.#rank(lookout));
  }

  goOn(lasted: number): void {
    this.#freeze = { ...this.#freeze, lasted };
    const { url } = this.#writer;
    if (url !== undefined && this.#work === undefined && lasted >= this.#dueAt) this.#begin(this.#tell(url));
  }

  async end(): Promise<void> {
    await this.#work;
    this.#report({ isOver: true });
  }

  /** Counts the freezes of this step in all processes, since a supervisor may restart the bot into each. */
  async #rank(lookout: Lookout): Promise<void> {
    const { bot, step } = this.#freeze;
    const key = `freeze ${this.#orders.chatKey} ${bot} ${step ?? ""}`;
    const claim = (rank: number) => lookout.claim(`${key} ${rank}`, Date.now() + PERIOD).catch(() => true);
    let rank = 0;
    while (rank < TOLD_PER_PERIOD && !(await claim(rank))) rank++;
    if (rank === TOLD_PER_PERIOD) this.#dueAt = LASTING;
    this.#freeze = { ...this.#freeze, isRepeat: rank > 0 };
  }

  async #tell(url: string): Promise<void> {
    const { chat, includeIds, network } = this.#orders;
    const { isRepeat, lasted } = this.#freeze;
    const rings = !isRepeat || lasted >= LASTING;
    const notice = frozen(this.#freeze, includeIds, rings);
    const json = { ...chat, ...messageOf([{ subject: this.#writer.subject, notice, age: 0 }]) };
    let reply: unknown;
    try {
      adoptNetworkDefaults(network);
      reply = JSON.parse((await requestSecretUrl(url, { json, timeout: SEND_TIMEOUT })).body);
    } catch {
      // If no try gets through, the bot's thread tells of the freeze at its end, and warns if it cannot.
    }
    if (read(reply, "ok") === true) {
      this.#dueAt = rings ? Infinity : LASTING;
      this.#report({ isTold: true });
      return;
    }
    const retryAfter = 1000 * (asNumber(read(read(reply, "parameters"), "retry_after")) ?? 0);
    this.#dueAt = this.#freeze.lasted + Math.max(retryAfter, this.#backoff);
    this.#backoff = Math.min(2 * this.#backoff, LONGEST_BACKOFF);
  }

  #begin(work: Promise<void>): void {
    this.#work = work.then(() => {
      this.#work = undefined;
    });
  }

  #report(change: Partial<Freeze>): void {
    this.#freeze = { ...this.#freeze, ...change };
    this.#port.postMessage(this.#freeze);
  }
}
