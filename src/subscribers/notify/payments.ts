import type { AboutUpdate, PaymentEntry } from "../../history/entry.js";
import { describeAmount } from "../../telegram/money.js";
import { limits } from "../../util/limits.js";
import { LruMap } from "../../util/lru-map.js";
import { Limiter } from "../shared/limiter.js";
import type { Sender } from "./chat.js";
import { about } from "./describe.js";
import type { Memory } from "./memory.js";
import type { Notice } from "./notice.js";
import type { Letter } from "./outbox.js";
import type { Post } from "./post.js";

type State = Exclude<PaymentEntry["state"], "confirmed">;

/** The payments of one bot and state that were too many for a notice each, since the last sum left. */
interface Sum {
  count: number;
  readonly amounts: Map<string, number>;
  readonly dueAt: number;
  letter?: Letter;
}

/** How long the first sum of a flood waits for the rest. */
const GATHER = 5000;

/** Tells of payments that went wrong. They have allowances of their own, so no storm of errors crowds them out. */
export class PaymentNotices {
  readonly #post: Post;
  readonly #link: string | undefined;
  readonly #memory: Memory;
  readonly #includeIds: boolean;
  readonly #budgets = {
    failed: new Limiter(limits.noticePeriod),
    unconfirmed: new Limiter(limits.noticePeriod),
  };
  readonly #sums = new LruMap<string, Sum>(limits.notifiedFaults);
  /** The updates whose payment has failed, with that error's message. */
  readonly #failed = new LruMap<string, string | undefined>(limits.notifiedFaults);

  constructor(post: Post, memory: Memory, includeIds: boolean) {
    this.#memory = memory;
    this.#post = post;
    this.#link = post.link("updates?payments=1");
    this.#includeIds = includeIds;
  }

  tell(entry: PaymentEntry, sender: Sender | undefined): void {
    const { state } = entry;
    // Telegram renews a subscription by itself, and few bots write to the user about it.
    if (sender === undefined || state === "confirmed" || (state === "unconfirmed" && entry.renewal)) return;
    if (state === "failed") this.#failed.set(keyOf(entry), entry.error?.errorMessage);
    const budget = this.#budgets[state];
    budget.renew();
    if (budget.passed++ >= limits.noticesPerPeriod) this.#addToSum(entry, state, sender);
    else if (!this.#wasTold(entry)) this.#post.outbox.post(sender, this.#describe(entry, state));
  }

  /** For one that another process died on. It tells whether that was news. */
  cutShort(entry: PaymentEntry): boolean {
    const { bot, time } = entry;
    if ((this.#post.onlyBot ?? bot) !== bot || this.#wasTold(entry)) return false;
    this.#post.insist(bot, this.#describe(entry, "failed"), { age: Date.now() - time });
    return true;
  }

  /** Telegram delivers a payment again at each start, if it is what ends the process. */
  #wasTold({ bot, state, chargeId }: PaymentEntry): boolean {
    return chargeId !== undefined && !this.#memory.isNews(`payment ${state} ${bot} ${chargeId}`, Infinity);
  }

  /** Whether a payment's notice has told of this error. That comes first. */
  covers(failure: AboutUpdate & { readonly bot: string }, errorMessage: string): boolean {
    return this.#failed.peek(keyOf(failure)) === errorMessage;
  }

  #describe(entry: PaymentEntry, state: State): Notice {
    const { amount, currency, userId, updateId, chargeId, handler, error, interrupted } = entry;
    const money = describeAmount(amount, currency);
    const payer = this.#includeIds && userId !== undefined ? `User ${userId}` : "A user";
    const common = {
      step: handler,
      link: this.#link,
      charge: this.#includeIds ? chargeId : undefined,
      update: updateId === undefined ? undefined : `(update ${updateId})`,
    };
    if (state === "unconfirmed") {
      const advice = `${payer} paid ${money}, and no message to them was seen. The goods may have gone another way.`;
      return {
        icon: "⚪",
        headline: `a payment of ${money} is unconfirmed`,
        advice,
        ...common,
        silent: true,
      };
    }
    const cause = interrupted ? "the process ended before the bot had finished" : "the bot failed";
    return {
      icon: "🔴",
      headline: `a payment of ${money} failed`,
      ...(error && about(error)),
      advice: `${payer} paid ${money}, and then ${cause}. See that they get the goods, or refund them.`,
      ...common,
      precious: true,
    };
  }

  /** The sum waits in the outbox, and grows there until it leaves, so a flush or an exit always finds it. */
  #addToSum({ bot, amount, currency }: PaymentEntry, state: State, sender: Sender): void {
    const key = `${state} ${bot}`;
    const now = performance.now();
    const last = this.#sums.get(key);
    const isWaiting = last && this.#post.outbox.withdraw((letter) => letter === last.letter);
    const dueAt = Math.max(now + GATHER, (last?.dueAt ?? -Infinity) + limits.noticePeriod);
    const sum: Sum = isWaiting ? last : { count: 0, amounts: new Map(), dueAt };
    sum.count++;
    if (sum.amounts.has(currency) || sum.amounts.size < limits.summedCurrencies)
      sum.amounts.set(currency, (sum.amounts.get(currency) ?? 0) + amount);
    const gather = Math.min(sum.dueAt - now, limits.noticePeriod);
    sum.letter = this.#post.outbox.post(sender, describeSum(sum, state), { gather });
    this.#sums.set(key, sum);
  }
}

function keyOf({ bot, updateId }: AboutUpdate & { readonly bot: string }): string {
  return `${updateId} ${bot}`;
}

function describeSum({ count, amounts }: Sum, state: State): Notice {
  const payments = `${count} more ${count === 1 ? "payment" : "payments"}`;
  const money = Array.from(amounts, ([currency, amount]) => describeAmount(amount, currency)).join(", ");
  const advice = `In all: ${money}. The log has a "payment ${state}" line for each, with its user and charge id.`;
  return state === "failed"
    ? { icon: "🔴", headline: `${payments} failed`, advice, precious: true }
    : { icon: "⚪", headline: `${payments} ${count === 1 ? "is" : "are"} unconfirmed`, advice, silent: true };
}
